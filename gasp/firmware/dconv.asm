; DCONV: the deconvolution phase (7.4), from the host's samples to the TARGET.

DCONV:  CALL    WINDOW
        CALL    CEPSTRUM
        IF      on_cepstrum, NE, #0, @done
        CALL    RECUR
@done:  RETURN

; DCONV: the deconvolution phase (7.4), from the host's samples to the TARGET.
; RETARGET: make the TARGET of the same samples, for the error that has been set up since.

spoilt: .word 1                         ; whether CEPSTRA is no use

.macro COPY_CEPSTRUM from, to
        READ    P0, P1
        WRITE   P2, P3
        LOAD    #{from} -> P0
        LOAD    #{to} -> P2
        LOAD    terms -> C1
@term:  MOV     MA -> MA
        LOOP    C1, @term
.endm

DCONV:  CALL    WINDOW
        CALL    CEPSTRUM
        COPY    #1, spoilt
        JV      RETARGET
        STORE   ZERO -> spoilt
        COPY_CEPSTRUM TARGET, CEPSTRA

RETARGET:
        IF      spoilt, NE, #0, @fail
        COPY_CEPSTRUM CEPSTRA, TARGET
        IF      on_cepstrum, NE, #0, @done
        CALL    RECUR
@done:  RETURN
@fail:  SETV
        RETURN

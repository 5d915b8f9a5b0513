; CASCA: the impulse response of the sections in ACOEF. `input` is left pointing to it.

CASCA:  COPY    #PULSE, input
        COPY    #WORK1, output
        FOR     k, #0, @section
        CALL    SECTION
        IF      k, GE, border, @poles
        CALL    FIR
        JUMP    @swap
@poles: CALL    FILTER
@swap:  COPY    output, input
        SUB     #WORK1 + WORK2, input, output
        NEXT    k, #2, size, @section
        RETURN

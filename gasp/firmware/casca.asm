; CASCA: the impulse response of the sections in ACOEF. `input` is left pointing to it.

.include "extend.asm"

whole:  .word 0

CASCA:  COPY    #PULSE, input
        COPY    #WORK1, output
        FOR     k, #0, @section
        CALL    SECTION
        IF      k, GE, border, @poles
        COPY    length, whole           ; the zeros come first, so only k + 3 terms are not zero
        ADD     k, #3, length
        ATMOST  length, whole
        CALL    FIR
        MINUS   whole, length
        CALL    EXTEND
        COPY    whole, length
        JUMP    @swap
@poles: CALL    FILTER
@swap:  COPY    output, input
        SUB     #WORK1 + WORK2, input, output
        NEXT    k, #2, size, @section
        RETURN

; LOG: leave log4(x / 2) at the ALU's output, in units of 2^-12 and with the exponent to match, for
; a positive normalised word x in `operand` (7.4.3).
; A mantissa from 2 to 4 is 3 + t, and four Chebyshev terms in t are summed by Clenshaw's rule.

.include "chebyshev.inc"

operand:    .word 0
fraction:   .word 0
t:          .word 0
twice_t:    .word 0
b2:         .word 0
mirror:     .word 0

LOG:    MODE    SHIFT 0
        LOAD    operand -> NS
        STORE   LEAST -> exponent
        COPY    #2048, fraction         ; log4(2x) = log4(x) + 1/2 (7.2)
        IF      operand, GE, #0x4000, @upper
        STORE   ZERO -> fraction
        ADD     operand, operand, operand
@upper: MINUS   operand, #0x6000
        MODE    SHIFT 1
        MOV     ALU -> NS
        STORE   NS -> t
        MOV     NS -> NS
        STORE   NS -> twice_t

        MODE    SHIFT.R 2
        LOAD    #ONE -> MX
        LOAD    #CHEB2 -> MY
        LOAD    twice_t -> MX
        LOAD    #CHEB3 -> MADD
        MOV     SUM => NS
        STORE   NS -> b2
        MOV     NS -> MY
        LOAD    #ONE -> MX
        LOAD    #CHEB1 - CHEB3 -> MADD
        MOV     SUM => NS
        LOAD    #CHEB0 -> MY
        LOAD    b2 -> MSUB
        LOAD    t -> MX
        MOV     NS -> MADD
        MODE    SHIFT.R -1
        MOV     SUM => NS
        MODE    ADD
        LOAD    fraction -> I
        MOV     NS -> J
        STORE   ALU -> fraction
        ATMOST  fraction, #4095         ; or the largest operands would overflow

        MINUS   #word(7, 7), exponent
        MODE    SHIFT 12
        MOV     ALU -> NS
        MODE    ADD
        MOV     NS -> I
        LOAD    fraction -> J
        RETURN

; LOGS: the logarithm of each bin's power, and its mirror image, from WORK2 to WORK1.
LOGS:   READ    P0, P1
        WRITE   P2, P3
        LOAD    #WORK2 -> P0
        LOAD    #WORK2 -> P1
        LOAD    #WORK1 -> P2
        COPY    #WORK1 + 513, mirror
        TIMES   C2, #257, @bin
        MOV     MA -> MX, MB -> MY
        MOV     MA -> MX, MB -> MADD
        MODE    ADD
        MOV     ZERO -> I               ; the level is of no interest, so drop the exponent
        MOV     SUM => J
        JGT     @normalise
        MOV     ZERO -> J
        LOAD    #1 -> JL                ; the floor
@normalise:
        MODE    NORM.R 0
        MOV     ALU => NS
        STORE   NS -> operand
        SUB     mirror, #1, mirror
        SET     ALU -> P3
        CALL    LOG
        MOV     ALU -> MA, ALU -> MB
        AGAIN   C2, @bin
        RETURN

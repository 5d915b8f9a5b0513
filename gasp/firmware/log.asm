; LOG: leave log4(x / 2) at the ALU's output, in units of 2^-12 and with the exponent to match, for
; a positive normalised word x in `operand` (7.4.3).
; A mantissa from 2 to 4 is 3 + t, and four Chebyshev terms in t are summed by Clenshaw's rule.

RATIO = 3 - sqrt(8)
CHEB0 = round(2 ** 15 * log(1 / (4 * RATIO)) / log(4))
CHEB1 = round(2 ** 15 * 2 * RATIO / log(4))
CHEB2 = round(2 ** 15 * -RATIO ** 2 / log(4))
CHEB3 = round(2 ** 15 * 2 * RATIO ** 3 / 3 / log(4))

operand:    .word 0
fraction:   .word 0
t:          .word 0
twice_t:    .word 0
b2:         .word 0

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

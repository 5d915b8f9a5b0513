; RECIP: leave -1 / `divisor`, a positive normalised word, in the N/S (7.5.3 e).
; Newton's method improves a guess r at -2^28 / m, chosen by the top five bits of the mantissa m.

divisor:    .word 0
guess:      .word 0
miss:       .word 0                     ; 1 + m r / 2^28, in units of 2^-15
guesses:    .table top, 24, -round(2 ** 18 / (top + 8.5))

RECIP:  MODE    SHIFT -10
        LOAD    divisor -> NS
        SET     NS -> X
        STORE   LEAST -> exponent
        COPY    guesses-8[X], guess
@improve:
        LOAD    guess -> MX
        LOAD    divisor -> MY
        MODE    ADD
        LOAD    #1 << 12 -> I
        MOV     SUM => J
        MODE    SHIFT.R 3
        MOV     ALU => NS
        STORE   NS -> miss
        MOV     NS -> MY
        MODE    SHIFT.R 1
        MOV     SUM => NS
        LOAD    guess -> I
        MOV     NS -> J
        STORE   ALU -> guess
        IF      miss, GE, #128, @improve        ; below that, its square is half an LSB
        IF      miss, LE, #-128, @improve

        MINUS   #16, exponent
        MODE    NORM.R 0
        MOV     ALU -> COUNT
        LOAD    guess -> NS
        RETURN

; EXTEND: follow the sequence that PACK has just made by as many zeros as the ALU gives.

EXTEND: SET     ALU -> C1
        MOV     ZERO -> NS              ; which takes the sequence's exponent
        JUMP    @again
@zero:  MOV     NS -> MA
@again: LOOP    C1, @zero
        RETURN

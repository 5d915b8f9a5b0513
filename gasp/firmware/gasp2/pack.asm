; PACK, with the values going to the two shifters in turn (7.9 d).

rounds:     .word 0
is_even:    .word 0
least:      .word 0

PACK:   MINUS   count, #1
        MODE    SHIFT -1
        MOV     ALU -> NS
        READ    P0, P0
        WRITE   P2, P3
        STORE   NS -> rounds
        STORE   NSL -> is_even
        LOAD    #SCRATCH -> P0
        LOAD    rounds -> C1
        MODE    NORM 0
        MODE2   NORM 0
        IF      is_even, EQ, #0, @second
@scan:  MOV     MA => NS
@second:
        MOV     MA => NS2
        LOOP    C1, @scan

        LOAD    #SCRATCH -> P0
        LOAD    output -> P2
        LOAD    rounds -> C1
        STORE   LEAST -> exponent
        STORE   LEAST2 -> least
        ATMOST  exponent, least
        ATMOST  exponent, #15
        ROUND_BOTH
        IF      is_even, NE, #0, @even
        MOV     MA => NS2
        JUMP    @again
@even:  MOV     MA => NS
        JUMP    @other
@pair:  MOV     MA => NS
        MOV     NS2 -> MA
@other: MOV     MA => NS2
        MOV     NS -> MA
@again: LOOP    C1, @pair
        MOV     NS2 -> MA
        RETURN

; PACK: round `count` doubles in SCRATCH to the finest sequence that holds them, at `output`.
; One pass finds the least exponent, and a second aligns every value to it (7.4.1).

PACK:   READ    P0, P0
        WRITE   P2, P3
        LOAD    #SCRATCH -> P0
        MODE    NORM 0
        TIMES   C1, count, @scan
        MOV     MA => NS
        AGAIN   C1, @scan

        MODE    COMPARE
        MOV     LEAST -> I
        LOAD    #15 -> J
        MODE    ALIGN.R 15
        JGE     @align
        MOV     ALU -> COUNT
@align: LOAD    #SCRATCH -> P0
        LOAD    output -> P2
        TIMES   C1, count, @word
        MOV     MA => NS
        MOV     NS -> MA
        AGAIN   C1, @word
        RETURN

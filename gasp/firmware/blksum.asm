; BLKSUM: add `count` doubles in SCRATCH, at most 64, leaving the sum at the ALU's output.
; They are aligned to XSMALL - 3, which gives six guard bits (7.5.3 a).

.macro GUARD
        MODE    SUB
        MOV     LEAST -> I
        LOAD    #3 -> J
        MODE    ALIGN 0
        MOV     ALU -> COUNT
.endm

BLKSUM: READ    P0, P0
        LOAD    #SCRATCH -> P0
        MODE    NORM 0
        TIMES   C1, count, @scan
        MOV     MA => NS
        AGAIN   C1, @scan

        GUARD
        LOAD    #SCRATCH -> P0
        MODE    ADD
        MOV     ZERO -> NS              ; a zero with the right exponent
        MOV     NS => I
        TIMES   C1, count, @add
        MOV     MA => NS
        MOV     NS => J
        MOV     ALU => I
        AGAIN   C1, @add
        MOV     ZERO -> J
        RETURN

; FIR: pass the sequence at `input` through 1 + a/z + b/z^2 to `output`.
; For want of general registers, I holds x[n - 1] and the N/S holds x[n - 2] (7.9 a).

FIR:    READ    P0, P1
        WRITE   P2, P2
        LOAD    input -> P0
        LOAD    #SCRATCH -> P2
        MODE    COMPARE
        MODE    SHIFT 0
        MOV     ZERO -> I
        MOV     ZERO -> NS
        TIMES   C1, length, @term
        LOAD    b -> MX
        MOV     ALU -> NS, NS -> MY
        LOAD    a -> MX
        MOV     MA -> I, ALU -> MADD
        LOAD    #ONE -> MX
        MOV     ALU -> MADD
        MOV     SUM => MA
        AGAIN   C1, @term
        COPY    length, count
        JUMP    PACK

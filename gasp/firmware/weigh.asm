; WEIGH: multiply the sequence at P0 term by term by the words at P1, giving a sequence at `output`.

WEIGH:  READ    P0, P1
        WRITE   P2, P2
        LOAD    #SCRATCH -> P2
        TIMES   C1, length, @term
        MOV     MA -> MX, MB -> MY
        MOV     SUM => MA
        AGAIN   C1, @term
        COPY    length, count
        JUMP    PACK

; NEGSUM: the floating-point sum of the words `first` and `second` and of `products` products of
; the words at P0 and P1, left in the N/S as a word. Callers keep one factor negated.

first:      .word 0
second:     .word 0
products:   .word 0

NEGSUM: READ    P0, P1
        WRITE   P2, P2
        LOAD    #SCRATCH -> P2
        LOAD    first -> MA
        MOV     ZERO -> MB
        LOAD    second -> MA
        MOV     ZERO -> MB
        TIMES   C1, products, @term
        MOV     MA -> MX, MB -> MY
        MOV     SUM => MA
        AGAIN   C1, @term
        ADD     products, #2, count
        CALL    BLKSUM
        MODE    NORM.R 0
        MOV     ALU => NS
        RETURN

; MGEN: the gradient (7.9) and the Gauss-Newton matrix (7.10), as doubles, with the springs' part.

column: .word 0

MGEN:   WRITE   P2, P2
        LOAD    #WIDE_GRAD -> P2
        LOAD    #WIDE_MATRIX -> P3
        FOR     j, #0, @row
        COPY    columns[X], column
        LOAD    column -> P0
        LOAD    #ERROR -> P1
        LOAD    length -> C1
        CALL    DOT
        WRITE   P2, P2
        MOV     NS => MA
        WRITE   P3, P3
        ADD     j, #1, count
        FOR     k, #0, @element
        LOAD    columns[X] -> I
        SET     ALU -> P1
        LOAD    column -> P0
        LOAD    length -> C1
        CALL    DOT
        MOV     NS => MA
        NEXT    k, #1, count, @element
        NEXT    j, #1, size, @row

        IF      has_springs, EQ, #0, @done
        CALL    SPRINGS
@done:  RETURN

; COLUMNS: replace each column by its product with the weights, which goes at `free`.
COLUMNS:
        FOR     k, #0, @column
        COPY    columns[X], temp
        COPY    free, output
        STORE   ALU -> columns[X]
        ADD     free, length, free
        LOAD    temp -> P0
        LOAD    #WEIGHTS -> P1
        CALL    WEIGH
        NEXT    k, #1, size, @column
        RETURN

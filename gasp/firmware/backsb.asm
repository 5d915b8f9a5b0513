; BACKSB: solve L D L' p = -GRAD for SOLUTION, from GCHOL's factors (7.5.3 f).

BACKSB: STORE   ZERO -> second
        COPY    #GRAD, element
        COPY    #FACTOR, row_at
        FOR     j, #0, @forward
        STORE   ALU -> products
        TAKE    element
        LOAD    #PARTIAL -> P0
        LOAD    row_at -> P1
        CALL    NEGSUM
        POINT   P2, #PARTIAL, j
        MOV     NS -> MA
        ADD     row_at, #MOST, row_at
        NEXT    j, #1, size, @forward

        STORE   ZERO -> products
        TIMES   X, size, @back
        STORE   X -> j
        SUB     row_at, #MOST, row_at
        READ    P0, P1
        POINT   P0, #PARTIAL, j
        MOV     MA -> MX
        LOAD    inverses[X] -> MY
        MODE    NORM.R 0
        MOV     SUM => NS
        STORE   NS -> first
        POINT   P0, #SOLUTION + 1, j
        ADD     j, #1, temp
        POINT   P1, row_at, temp        ; column j of -L, from the transpose
        CALL    NEGSUM
        POINT   P2, #SOLUTION, j
        MOV     NS -> MA
        ADD     products, #1, products
        AGAIN   X, @back
        RETURN

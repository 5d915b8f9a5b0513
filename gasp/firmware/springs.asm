; The penalty. Spring j adds to the cost the square of its pull,
;       own * (x[j] - anchor[j]) + cross * (x[j + 1] - anchor[j + 1]).

next_j: .word 0

; PULLS: work out the pulls at ACOEF.
PULLS:  STORE   ZERO -> products
        FOR     j, #0, @offset
        COPY    ACOEF[X], first
        LOAD    #coef(-1) -> MX
        LOAD    anchors[X] -> MY
        MODE    NORM.R 0
        MOV     SUM => NS
        STORE   NS -> second
        CALL    NEGSUM
        POINT   P2, #OFFSETS, j
        MOV     NS -> MA
        NEXT    j, #1, size, @offset

        STORE   ZERO -> first
        STORE   ZERO -> second
        COPY    #2, products
        FOR     j, #0, @pull
        WRITE   P2, P3
        LOAD    #PARTIAL -> P2
        LOAD    owns[X] -> MA
        LOAD    crosses[X] -> MA
        LOAD    #PARTIAL -> P0
        POINT   P1, #OFFSETS, j
        CALL    NEGSUM
        STORE   NS -> pulls[X]
        NEXT    j, #1, size, @pull
        RETURN

; Make x[j] * y[j] the addend.
.macro PRODUCT x, y
        LOAD    j -> X
        LOAD    {x}[X] -> MX
        LOAD    {y}[X] -> MY
        ADDEND  SUM
.endm

; SPRINGS: add their part to the gradient and the matrix.
SPRINGS:
        FOR     j, #0, @spring
        PRODUCT owns, pulls
        SLOPE   j, x_at
        CALL    UPDATE
        PRODUCT owns, owns
        ADDTO   j, j
        IF      crosses[X], EQ, #0, @spring_next
        ADD     j, #1, next_j
        PRODUCT crosses, pulls
        SLOPE   next_j, x_at
        CALL    UPDATE
        PRODUCT crosses, owns
        ADDTO   next_j, j
        PRODUCT crosses, crosses
        ADDTO   next_j, next_j
        NEXT    j, #1, size, @spring
        RETURN

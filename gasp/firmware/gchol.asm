; GCHOL: factorise MATRIX + beta I into L D L' (7.5.3 e), keeping -L and -1/D.
; It returns at once with V set if an element of D is below a small positive limit.
; The diagonal is first raised by 2^-13 of itself, or rounding alone would often make it fail.
; A held coefficient gets an inverse of zero, which takes it out of the equations.

beta:       .word 0
element:    .word 0                     ; the address of the next element of MATRIX
row_at:     .word 0                     ; that of row j of FACTOR
earlier_at: .word 0                     ; and of row k

.macro TAKE address
        READ    P0, P1
        LOAD    {address} -> P0
        STORE   MA -> first
        STORE   P0 -> {address}
.endm

GCHOL:  COPY    #MATRIX, element
        COPY    #FACTOR, row_at
        FOR     j, #0, @row
        STORE   ZERO -> second
        COPY    #FACTOR, earlier_at
        FOR     k, #0, @column
        STORE   ALU -> products
        TAKE    element
        LOAD    #PARTIAL -> P0
        LOAD    earlier_at -> P1
        CALL    NEGSUM
        POINT   P2, #PARTIAL, k
        MOV     NS -> MA
        LOAD    inverses[X] -> MX
        MOV     NS -> MY
        WRITE   P2, P3
        POINT   P2, row_at, k
        POINT   P3, earlier_at, j
        MOV     SUM => NS
        MOV     NS -> MA, NS -> MB
        ADD     earlier_at, #MOST, earlier_at
        NEXT    k, #1, j, @column

        COPY    beta, second
        COPY    j, products
        TAKE    element
        LOAD    first -> MX
        LOAD    #coef(1 + 2 ** -13) -> MY
        MODE    NORM.R 0
        MOV     SUM => NS
        STORE   NS -> first
        LOAD    #PARTIAL -> P0
        LOAD    row_at -> P1
        CALL    NEGSUM
        STORE   NS -> divisor
        STORE   LEAST -> exponent
        LOAD    j -> X
        STORE   ZERO -> inverses[X]
        IF      held[X], NE, #0, @below
        IF      divisor, LE, #0, @indefinite
        IF      exponent, GT, #13, @indefinite
        CALL    RECIP
        LOAD    j -> X
        STORE   NS -> inverses[X]
@below: ADD     row_at, #MOST, row_at
        NEXT    j, #1, size, @row
        RETURN

@indefinite:
        SETV
        RETURN

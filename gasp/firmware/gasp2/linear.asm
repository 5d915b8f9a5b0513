; GCHOL and BACKSB, with one shifter normalising while the other aligns (7.9 d), the second ALU
; finding the exponent between them (7.9 b), and registers in place of variables (7.9 a).
; -L is packed row by row with ones on its diagonal, so a substitution reads straight through it.
; FACTOR holds only its transpose, and PARTIAL a copy of the inverses.

ROW = SCRATCH + 128                     ; a row of the matrix, or the gradient; replaced as it is solved
LOWER = SCRATCH + 256

beta:       .word 0
element:    .word 0                     ; the address of the next row of MATRIX
row_at:     .word 0

.macro PREPARE
        READ    P0, P1
        MODE2   SUB
        MODE2   ALIGN 0
        LOAD    #3 -> J2
        LOAD    #SCRATCH -> R0
        LOAD    #ROW -> R1
.endm

; SUMS: as NEGSUM, for R2 + 1 products of the words at P0 and P1. The write ports are left on P3.
SUMS:   MOV     MA -> MX, MB -> MY
        WRITE   P2, P2
        MODE    NORM 0
        SET     R0 -> P2
        SET     R2 -> C1
        MOV     SUM => NS
        MOV     SUM => I                ; the first product waits here
        LOOP    C1, @second
        MODE    NORM.R 0                ; alone, it loses nothing that rounding would keep
        MOV     SUM => NS
        WRITE   P3, P3
        RETURN
@term:  MOV     SUM => NS
        MOV     SUM => MA
@second:
        MOV     MA -> MX, MB -> MY
        LOOP    C1, @term
        MOV     ZERO -> J
        SET     R2 -> C1
        MOV     SUM => NS
        MOV     SUM => MA
        READ    P0, P0
        SET     R0 -> P0
        MOV     LEAST -> I2
        MOV     ALU2 -> COUNT2
        MOV     ALU => NS2
        MODE    NORM.R 0
        WRITE   P3, P3
        LOOP    C1, @first
@first: MOV     NS2 => I
        JUMP    @next
@add:   MOV     NS2 => J
@next:  MOV     MA => NS2
        MOV     ALU => I
        LOOP    C1, @add
        READ    P0, P1
        MOV     NS2 => J
        MOV     ALU => NS
        RETURN

; SWEEP: substitute forwards through the first C2 words of ROW. R2 is left as their number.
SWEEP:  LOAD    #LOWER -> P1
        SET     R1 -> P3
        MOV     ZERO -> R2
        MODE    ADD
        SET     R1 -> P0
        JUMP    @again
@word:  CALL    SUMS
        SET     R1 -> P0
        MOV     R2 -> I
        LOAD    #1 -> J
        MOV     ALU -> R2
        MOV     NS -> MA
@again: LOOP    C2, @word
        RETURN

GCHOL:  PREPARE
        COPY    #MATRIX, element
        FOR     j, #0, @row
        SET     ALU -> C1
        SET     ALU -> C2
        LOAD    element -> P0
        WRITE   P3, P3
        SET     R1 -> P3
@copy:  MOV     MA -> MA
        LOOP    C1, @copy
        STORE   P0 -> element
        CALL    SWEEP

        STORE   P1 -> row_at
        STORE   P3 -> temp
        WRITE   P2, P3
        LOAD    row_at -> P2
        POINT   P3, #FACTOR, j
        LOAD    #MOST -> S3
        LOAD    #PARTIAL -> P1
        MOV     MA -> MX, MB -> MY
        MODE    NORM.R 0
        TIMES   C1, j, @column
        MOV     SUM => NS
        MOV     MA -> MX, MB -> MY
        MOV     NS -> MA, NS -> MB
        AGAIN   C1, @column
        LOAD    #coef(1 + 2 ** -13) -> MY       ; MX is the diagonal
        LOAD    #ONE -> MB
        LOAD    #ONE -> MA
        MOV     SUM => NS
        LOAD    #ONE -> MA              ; for beta
        LOAD    #1 -> S3
        LOAD    temp -> P2
        MOV     NS -> MA
        LOAD    beta -> MA
        PLUS    j, #1
        MOV     ALU -> R2
        SET     R1 -> P0
        LOAD    row_at -> P1
        CALL    SUMS
        POINT   P3, #PARTIAL, j
        STORE   NS -> divisor
        STORE   LEAST -> exponent
        MODE    SHIFT 0
        MOV     ZERO -> NS
        IF      held[X], NE, #0, @inverse
        IF      divisor, LE, #0, @indefinite
        IF      exponent, GT, #13, @indefinite
        CALL    RECIP
        LOAD    j -> X
@inverse:
        STORE   NS -> inverses[X]
        MOV     NS -> MA
        NEXT    j, #1, size, @row
        RETURN

@indefinite:
        SETV
        RETURN

diagonals:  .table row, MOST, FACTOR + row * (MOST + 1)

BACKSB: PREPARE
        WRITE   P3, P3
        LOAD    #GRAD -> P0
        SET     R1 -> P3
        TIMES   C1, size, @copy
        MOV     MA -> MA
        AGAIN   C1, @copy
        LOAD    size -> C2
        CALL    SWEEP

        MOV     ZERO -> R2
        TIMES   X, size, @back
        STORE   X -> j
        POINT   P0, j, #ROW
        MOV     MA -> MX
        LOAD    inverses[X] -> MY
        LOAD    #SOLUTION -> J
        SET     ALU -> P3
        MOV     SUM => NS               ; SUMS has left the mode NORM.R
        SET     ALU -> P0
        STORE   ALU -> temp
        MOV     ZERO -> J
        LOAD    diagonals[X] -> I
        SET     ALU -> P1
        MOV     NS -> MA
        CALL    SUMS
        LOAD    temp -> P3
        MOV     R2 -> I
        LOAD    #1 -> J
        MOV     ALU -> R2
        MOV     NS -> MA
        AGAIN   X, @back
        RETURN

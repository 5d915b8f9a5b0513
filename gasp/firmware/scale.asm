; SCALE: round the matrix and the gradient to words. The exponents of each are all moved by one
; amount, so that the least is XREF or GREF and the solution is unlikely to overflow (7.5.2 d).

XREF = 3
GREF = 8
step_exponent:  .word 0                 ; the exponent at which the solution is in coefficient LSBs

SCALE:  LOAD    size -> X
        SUB     row_starts[X], #WIDE_MATRIX, temp
        MODE    SHIFT -1
        LOAD    temp -> NS
        STORE   NS -> count
        COPY    #WIDE_MATRIX, input
        COPY    #XREF, exponent
        LOAD    #MATRIX -> P2
        CALL    REBASE
        SUB     #8, exponent, step_exponent

        COPY    size, count
        COPY    #WIDE_GRAD, input
        COPY    #GREF, exponent
        LOAD    #GRAD -> P2
        CALL    REBASE
        ADD     step_exponent, exponent, step_exponent
        RETURN

; `count` doubles at `input` to words at P2, the least with `exponent`, which becomes the move.
REBASE: READ    P0, P0
        WRITE   P2, P3
        LOAD    input -> P0
        MODE    NORM 0
        TIMES   C1, count, @scan
        MOV     MA => NS
        AGAIN   C1, @scan
        STORE   LEAST -> temp
        SUB     exponent, temp, exponent
        MODE    NORM.R 0
        MOV     ALU -> COUNT
        LOAD    input -> P0
        TIMES   C1, count, @word
        MOV     MA => NS
        MOV     NS -> MA
        AGAIN   C1, @word
        RETURN

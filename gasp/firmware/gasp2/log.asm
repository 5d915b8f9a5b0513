; LOG, for the word in the N/S, which must have been its only result since its mode was set. The ALU
; must be adding, the second ALU subtracting, and the second N/S in the mode SHIFT.R 2.
; What is whole in each of Clenshaw's sums is left out of it, and goes into the next as a product.

.include "chebyshev.inc"

LOG:    LOAD    #4 -> MX
        LOAD    #-0x6000 -> MY
        LOAD    #0x4000 -> J2
        LOAD    #2048 -> R2             ; log4(2x) = log4(x) + 1/2 (7.2)
        MOV     NS -> I2, NS -> MADD
        JGE2    @upper
        MOV     ZERO -> R2, NS -> MADD
@upper: MOV     LEAST -> J2
        LOAD    #word(7, 7) -> I2
        MOV     SUML -> R1              ; 2t
        MOV     R1 -> MX
        LOAD    #CHEB3 -> MY
        MODE    SHIFT 12
        MOV     ALU2 -> NS              ; the characteristic
        MOV     R2 -> J
        MOV     SUM => NS2
        LOAD    #CHEB2 -> MY
        MOV     NS2 -> R0, NS2 -> MADD
        MOV     NS -> I
        MOV     ALU -> I
        MOV     R2 -> J2
        MODE    SHIFT.R -2
        MOV     SUM => NS2
        LOAD    #CHEB1 - CHEB3 -> MY
        MOV     NS2 -> MADD
        LOAD    #-0x8000 -> MX
        MOV     R0 -> MADD
        LOAD    #CHEB2 - CHEB0 -> MADD
        LOAD    #4095 -> I2
        MOV     ALU2 -> I2              ; the most that may be added
        MOV     SUM => NS
        MOV     NS -> J
        MOV     NS -> J2
        JGE2    @done
        MOV     ZERO -> J2
        MOV     ALU2 -> J
@done:  RETURN

; LOGS: the logarithm of each bin's power, and its mirror image, from WORK2 to WORK1.
LOGS:   READ    P0, P1
        WRITE   P2, P3
        LOAD    #WORK2 -> P0
        LOAD    #WORK2 -> P1
        LOAD    #WORK1 -> P2
        LOAD    #WORK1 + 512 -> P3
        LOAD    #-1 -> S3
        MODE    ADD
        MODE2   SUB
        MODE2   SHIFT.R 2
        MOV     MA -> MX, MB -> MY
        MOV     MA -> MX, MB -> MADD
        TIMES   C2, #257, @bin
        MOV     ZERO -> I               ; the level is of no interest, so drop the exponent
        MODE    NORM.R 0
        MOV     SUM => J
        JGT     @normalise
        LOAD    #1 -> JL                ; the floor
@normalise:
        MOV     ALU => NS
        CALL    LOG
        MOV     MA -> MX, MB -> MY      ; for the next bin
        MOV     MA -> MX, MB -> MADD
        MOV     ALU -> MA, ALU -> MB
        AGAIN   C2, @bin
        LOAD    #1 -> S3
        RETURN

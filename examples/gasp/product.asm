; Fetch two complex numbers by DMA, and give back their product.

.machine gasp2
.data NUMBERS, 4

MAIN:   LOAD    #NUMBERS -> DA
        LOAD    #4 -> DN
        DMA     IN
        MODE    NORM.R 0                ; work goes on while the words come in
        MODE2   NORM.R 0
@wait:  JBUSY   @wait
        READ    P0, P0
        LOAD    #NUMBERS -> P0
        MOV     MA -> R0, MB -> R1      ; the multiplicand
        MOV     MB -> R3
        MOV     MA -> CI, R3 -> CR      ; the multiplier
        MOV     RE => NS
        MOV     IM => NS2
        MOV     NS -> HOST
        MOV     NS2 -> HOST
        HALT

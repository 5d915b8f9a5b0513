; Take LENGTH coefficients from the host, and give back the sum of their squares.

.default LENGTH = 4
.data SAMPLES, LENGTH

MAIN:   LOAD    #SAMPLES -> P2          ; write port A starts out using P2
        LOAD    #LENGTH - 1 -> C1
@take:  MOV     HOST -> MA
        LOOP    C1, @take
        CALL    ENERGY
        MOV     NS -> HOST
        HALT

ENERGY: LOAD    #SAMPLES -> P0          ; the read ports use P0 and P1
        LOAD    #SAMPLES -> P1
        LOAD    #LENGTH - 1 -> C1
        MOV     ZERO -> MY              ; clears the sum
@term:  MOV     MA -> MX, MB -> MADD
        LOOP    C1, @term
        MODE    NORM.R 0
        MOV     SUM => NS               ; normalise, and round to one word
        RETURN

; Macros for variables in program memory. Any program may include them.
; An operand that is only read may be a literal, such as #1. All but TIMES and AGAIN use the ALU.

.macro COPY from, to
        MODE    COMPARE                 ; in this mode the ALU gives I unchanged
        LOAD    {from} -> I
        STORE   ALU -> {to}
.endm

; Leave x + y, or x - y, at the ALU's output.
.macro PLUS x, y
        MODE    ADD
        LOAD    {x} -> I
        LOAD    {y} -> J
.endm

.macro MINUS x, y
        MODE    SUB
        LOAD    {x} -> I
        LOAD    {y} -> J
.endm

.macro ADD x, y, to
        PLUS    {x}, {y}
        STORE   ALU -> {to}
.endm

.macro SUB x, y, to
        MINUS   {x}, {y}
        STORE   ALU -> {to}
.endm

; Set a pointer or a counter to base + offset.
.macro POINT register, base, offset
        PLUS    {base}, {offset}
        SET     ALU -> {register}
.endm

; IF x, LT, y, label jumps if x < y. The tests are EQ, NE, LT, LE, GT and GE.
.macro IF x, test, y, label
        MODE    COMPARE
        LOAD    {x} -> I
        LOAD    {y} -> J
        J{test} {label}
.endm

.macro ATMOST variable, limit
        IF      {limit}, GE, {variable}, @within{#}
        STORE   ALU -> {variable}
@within{#}:
.endm

.macro ATLEAST variable, limit
        IF      {limit}, LE, {variable}, @within{#}
        STORE   ALU -> {variable}
@within{#}:
.endm

.macro ABS from, to
        MINUS   {from}, #0
        JGE     @positive{#}
        MINUS   #0, {from}
@positive{#}:
        STORE   ALU -> {to}
.endm

; Repeat what is between TIMES and AGAIN, with the counter running from count - 1 down to 0.
.macro TIMES counter, count, label
        LOAD    {count} -> {counter}
        JUMP    {label}_again
{label}:
.endm

.macro AGAIN counter, label
{label}_again:
        LOOP    {counter}, {label}
.endm

; Repeat what is between FOR and NEXT while the variable is below the limit. X starts each round
; equal to the variable. A jump to LABEL_next ends the round.
.macro FOR variable, first, label
        COPY    {first}, {variable}
        JUMP    {label}_test
{label}:
        SET     ALU -> X
.endm

.macro NEXT variable, step, limit, label
{label}_next:
        ADD     {variable}, {step}, {variable}
{label}_test:
        IF      {variable}, LT, {limit}, {label}
.endm

; Store the exponent of the word in data memory at an address. Uses P0 and the N/S.
.macro EXPONENT address, to
        READ    P0, P1
        LOAD    {address} -> P0
        MODE    SHIFT 0
        MOV     MA -> NS
        STORE   LEAST -> {to}
.endm

; Copy a double from one address in data memory to another. Uses P0 and P2.
.macro DOUBLE from, to
        READ    P0, P0
        WRITE   P2, P2
        LOAD    {from} -> P0
        LOAD    {to} -> P2
        MOV     MA => MA
.endm

% The model of ripple.checkpoint, which has format version 2. Changing one byte here makes that file foreign.
[top]
components : pond

[pond]
type : cell
dim : (3,5)
delay : inertial
border : wrapped
defaultDelayTime : 1
neighbors : (0,0) (0,-1) (1,0)
neighborPorts : height
stateVariables : visits
stateValues : 2
initialValue : 0
initialRowValue : 1 01020
localTransition : rules

[rules]
rule : { ~out := remainder((0,-1) + (1,0)~height + randInt(1), 4); ~height := $visits; } { $visits := $visits + 1; } { 1 + cellPos(0) } { t }

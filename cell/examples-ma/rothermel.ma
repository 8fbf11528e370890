% A forest fire whose rates of spread are computed as it runs, on cells of 50 feet. North is up.
% A cell holds 0 until it catches fire, and then the minute at which it did, counted from 1.
% fsr is a rule function written in Rust. Each cell has its own fuel and wind, which a file named by
% initialVariablesValue could vary over the forest.
#include(rothermel.inc)

[top]
components : forest

[burn]
rule : { (0,0) } 0 { (0,0) > 0 or #Macro(soonest) = inf }
rule : { #Macro(soonest) } { max(0, (#Macro(soonest) - 1) * 60000 - time) } { t }

[forest]
type : cell
delay : inertial
border : nowrapped
defaultDelayTime : 0
neighbors : forest(-1,-1) forest(-1,0) forest(-1,1)
neighbors : forest(0,-1)  forest(0,0)  forest(0,1)
neighbors : forest(1,-1)  forest(1,0)  forest(1,1)
localTransition : burn
stateVariables : fuel wind bearing
initialValue : 0
% The size and the initial values.
stateValues : 9 440 225
dim : (60,60)
initialRowValue :  7 000000000000000000000000000000000000000000000000010000000000
initialRowValue : 22 000000000000000100000000000000000000000000000000000000000000
initialRowValue : 36 000000000000000000000000000000000000000001000000000000000000
initialRowValue : 51 000000010000000000000000000000000000000000000000000000000000

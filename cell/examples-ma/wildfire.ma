% A forest fire in a south-west wind, on cells of 15.24 m. North is up.
% A cell holds 0 until it catches fire, and then the minute at which it did, counted from 1.
#include(wildfire.inc)

[top]
components : forest

% The delay is inertial, so a fire that starts later but comes faster overtakes one that is on its way.
[spread]
rule : { #Macro(arrival) } { max(0, (#Macro(arrival) - 1) * 60000 - time) } { (0,0) = 0 and #Macro(arrival) < inf }
rule : { (0,0) } 0 { t }

[forest]
type : cell
delay : inertial
border : nowrapped
defaultDelayTime : 0
neighbors : forest(-1,-1) forest(-1,0) forest(-1,1)
neighbors : forest(0,-1)  forest(0,0)  forest(0,1)
neighbors : forest(1,-1)  forest(1,0)  forest(1,1)
localTransition : spread
initialValue : 0
% The size and the initial values.
dim : (64,64)
initialRowValue :  7 0000000000000000000000000000000000000000000000000000010000000000
initialRowValue : 23 0000000000000000100000000000000000000000000000000000000000000000
initialRowValue : 39 0000000000000000000000000000000000000000000010000000000000000000
initialRowValue : 55 0000000100000000000000000000000000000000000000000000000000000000

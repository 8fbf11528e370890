% Steady rain on a closed valley. Plane 0 is the height of the ground and plane 1 the depth of the water,
% both in millimetres. Grass soaks up 60% of the rain, bare soil 30% and stones 5%.
#include(watershed.inc)

[top]
components : valley

[soil]
rule : { #Macro(height) } 0 { cellpos(2) = 0 }
rule : { #Macro(levelled) + 0.7 * #Macro(rain) } 10000 { t }

[grass]
rule : { #Macro(levelled) + 0.4 * #Macro(rain) } 10000 { t }

[stones]
rule : { #Macro(levelled) + 0.95 * #Macro(rain) } 10000 { t }

[valley]
type : cell
delay : inertial
border : nowrapped
defaultDelayTime : 0
neighbors : valley(0,0,0)  valley(-1,0,0)  valley(1,0,0)  valley(0,-1,0)  valley(0,1,0)
neighbors : valley(0,0,-1) valley(-1,0,-1) valley(1,0,-1) valley(0,-1,-1) valley(0,1,-1)
localTransition : soil
stateVariables : size
initialValue : 0
% The size and the initial values.
dim : (50,50,2)
stateValues : 50
zone : grass { (1,1,1)..(48,12,1) }
zone : stones { (1,37,1)..(48,48,1) }

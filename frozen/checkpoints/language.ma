% Ports, tuples, state variables, random draws, a zone, links to cells and two kinds of delay.
[top]
components : heap ring
in : push
out : seen
link : push push@ring
link : seen@ring seen

[heap]
type : cell  dim : (3,2,2)  delay : inertial  defaultDelayTime : 10  border : nowrapped
neighbors : (0,0,0) (0,1,0) (-1,0,1)
neighborPorts : heat wind
stateVariables : age mass
stateValues : 0 2
initialValue : 1
localTransition : step

[step]
rule : { ~heat := [random, $age]; ~wind := $age + cellPos(0); } { $age := $age + 1; } { 30 * $mass + cellPos(1) } { $age < 12 }
rule : { ~wind := ?; } 5 { t }

[ring]
type : cell  dim : (2,3)  delay : transport  defaultDelayTime : 10  border : wrapped
neighbors : (0,0) (0,1) (1,0)
initialValue : 0
in : push  out : seen
link : push in@ring(0,0)
link : out@ring(1,2) seen
portInTransition : in@ring(0,0) pushed
zone : edge { (1,0)..(1,0) }
localTransition : pass

[pass]
rule : { remainder((0,1) + (1,0) + randInt(3), 7) } { 70 + 30 * cellPos(0) } { t }

[edge]
rule : { (0,1) + 1 } 45 { t }

[pushed]
rule : { portValue(thisPort) } 30 { t }

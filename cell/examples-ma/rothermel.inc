% The earliest minute at which fire arrives from a burning neighbour, or inf.
% Each line is feet over feet a minute, for the neighbour at one bearing.
#BeginMacro(soonest)
min(min(min(if((-1,0)  > 0, (-1,0)  + 50        / fsr(  0, $fuel, $wind, $bearing, #Macro(moisture)), inf),
            if((-1,1)  > 0, (-1,1)  + 70.710678 / fsr( 45, $fuel, $wind, $bearing, #Macro(moisture)), inf)),
        min(if((0,1)   > 0, (0,1)   + 50        / fsr( 90, $fuel, $wind, $bearing, #Macro(moisture)), inf),
            if((1,1)   > 0, (1,1)   + 70.710678 / fsr(135, $fuel, $wind, $bearing, #Macro(moisture)), inf))),
    min(min(if((1,0)   > 0, (1,0)   + 50        / fsr(180, $fuel, $wind, $bearing, #Macro(moisture)), inf),
            if((1,-1)  > 0, (1,-1)  + 70.710678 / fsr(225, $fuel, $wind, $bearing, #Macro(moisture)), inf)),
        min(if((0,-1)  > 0, (0,-1)  + 50        / fsr(270, $fuel, $wind, $bearing, #Macro(moisture)), inf),
            if((-1,-1) > 0, (-1,-1) + 70.710678 / fsr(315, $fuel, $wind, $bearing, #Macro(moisture)), inf))))
#EndMacro

% The water in dead and in live fuel, as percentages of their dry weight.
#BeginMacro(moisture)
1, 100
#EndMacro

% The millimetres of rain in a step of ten seconds, at 7.62 an hour.
#BeginMacro(rain)
(7.62 / 360)
#EndMacro

% The depth after a step of flow. Across each side passes a fifth of the difference in water level, or of
% the water on the higher side if that is less. Both cells compute the same amount, so none is lost.
#BeginMacro(levelled)
(0,0,0) + (
    if(isundefined((-1,0,0)), 0, max(0 - (0,0,0), min((-1,0,0), (-1,0,0) + (-1,0,-1) - (0,0,0) - (0,0,-1))))
  + if(isundefined((1,0,0)), 0, max(0 - (0,0,0), min((1,0,0), (1,0,0) + (1,0,-1) - (0,0,0) - (0,0,-1))))
  + if(isundefined((0,-1,0)), 0, max(0 - (0,0,0), min((0,-1,0), (0,-1,0) + (0,-1,-1) - (0,0,0) - (0,0,-1))))
  + if(isundefined((0,1,0)), 0, max(0 - (0,0,0), min((0,1,0), (0,1,0) + (0,1,-1) - (0,0,0) - (0,0,-1))))
) / 5
#EndMacro

% The ground's height in millimetres: a winding valley that falls to the south, with hummocks.
#BeginMacro(height)
1070 - 60 * cellpos(0) / $size
  + 160 * abs(cellpos(1) / $size - 0.5 - 0.14 * sin(7 * cellpos(0) / $size))
  + 5 * sin(23 * cellpos(1) / $size) * sin(19 * cellpos(0) / $size)
#EndMacro

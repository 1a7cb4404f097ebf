"""What instruments and people call each rig's quantities."""

# ruff: noqa: RUF001

from analysis.quantities import units
from analysis.tables.roles import Role

_LOOSELY = (
    r"(?!.*\b(?:max|maximum|min|minimum|peak|static|std|sd|dev|rms|set|setpoint|target|limit|zero|offset|"
    r"error|cell|rolling|rate|temp|temperature|power|energy|work|u|uncertainty|stdev|stddev|deviation|sigma|"
    r"variance|var|cv|sem|err|delta|diff|difference|gradient|slope|range|viscosity)\b).*\b(?:{})\b.*"
)
_MU = (
    "cof|μ|mu|(?:friction|frictional|frict|fric|traction) (?:coefficient|coeff|coef|coe|factor)|"
    "(?:coefficient|coeff|coef|co efficient) (?:of )?friction"
)
_TURNING = "speed|velocity|rpm"

TIME = Role(
    "time",
    [units.TIME],
    [
        "(?:test|elapsed|total|run|running|relative|rel|experiment) ?time|time elapsed|elapsed|"
        "(?:test|mess|versuchs|lauf)?zeit|temps|tiempo|tempo|czas|час|время|时间|時間",
        "t|τ|time ?stamp|x value|date ?time|seconds|secs?|minutes|millis|waveform time|clock",
        "(?:step|segment|interval) time|duration|тривалість|" + _LOOSELY.format("time"),
    ],
)
STEP = Role(
    "step", [units.NUMBER], ["(?:this )?step(?: no| number| id)?|segment|schritt|крок|шаг", "recipe ?step"]
)

NORMAL_FORCE = Role(
    "normal_force",
    [units.FORCE],
    [
        "normal(?: ?force| ?load)?|(?:force|load) (?:normal|z)|z force|f ?normal|fn|fz|rn|normalkraft|"
        "force normale|(?:fuerza|força|forza|carga) normale?|siła normalna|"
        "нормальн(?:а|ая|е|ое) (?:сила|навантаження|нагрузка|зусилля|усилие)|"
        "сила нормальна(?:я)?|(?:сила|зусилля) притиску|(?:сила|усилие) прижима|"
        "法向力|法向载荷|垂直荷重",
        "(?:(?:applied|ball|pin|test|contact|vertical|axial) )?load|(?:vertical|down|applied|contact) force|"
        "last|belastung|prüfkraft|charge|carga|carico|obciążenie|навантаження|нагрузка|载荷|试验力|荷重",
        _LOOSELY.format("normal (?:force|load)|fn|fz"),
        "(?:nominal|set|target|dead) (?:load|weight|force)|load (?:set ?point|set)|weight|mass",
    ],
)
FRICTION_FORCE = Role(
    "friction_force",
    [units.FORCE],
    [
        "(?:friction|frictional|frict|fric|traction|tangential) ?(?:force|load)|force (?:of )?friction|"
        "f ?friction|ff|ft|fr|reib(?:ungs)?kraft|tangentialkraft|force de frottement|force tangentielle|"
        "fuerza de (?:fricción|friccion|rozamiento)|força de atrito|forza di attrito|siła tarcia|"
        "сила (?:тертя|трения)|fтр|摩擦力",
        "fx|force x|x force|(?:lateral|shear|horizontal|drag) force",
        "friction|traction|tangential|тертя|трение",
        "fy|force y|y force",
        _LOOSELY.format("friction(?:al)? force|fx|ff"),
    ],
)
FRICTION_TORQUE = Role(
    "friction_torque",
    [units.TORQUE],
    ["friction(?:al)? (?:torque|moment)|reibmoment|момент (?:тертя|трения)|摩擦力矩", "torque|tz|mz"],
)
MU = Role(
    "mu",
    [units.NUMBER],
    [
        f"{_MU}|c o f|reib(?:ungs)?(?:wert|zahl|koeffizient)|coefficient de frottement|współczynnik tarcia|"
        "coeficiente de (?:fricción|friccion|rozamiento|atrito)|coefficiente di attrito|"
        "(?:коефіцієнт|коеф|коэффициент|коэф|коэфф) (?:тертя|трения)|摩擦系数|摩擦係数",
        _LOOSELY.format(_MU),
        "friction|traction|[fk]тр",
    ],
)
DRIVING_SPEED = Role(
    "driving_speed",
    [units.SPEED, units.ROTATION],
    [f"(?:disc|disk|drive|driver|driving|spindle|lower|cam|ring) (?:{_TURNING})|nt"],
)
DRIVEN_SPEED = Role(
    "driven_speed",
    [units.SPEED, units.ROTATION],
    [f"(?:ball|driven|roller|workpiece|follower|upper) (?:{_TURNING})|nw"],
)
SLIDING_SPEED = Role(
    "sliding_speed",
    [units.SPEED],
    [
        "(?:sliding|slide|linear|lin) (?:speed|velocity)|gleitgeschwindigkeit|швидкість ковзання|"
        "скорость скольжения",
        "speed|velocity|v|geschwindigkeit|vitesse|швидкість|скорость",
    ],
)
SPINDLE_SPEED = Role(
    "spindle_speed",
    [units.ROTATION],
    [
        f"(?:spindle|drive|shaft|motor|disc|disk|rotary|rotation|rotational) (?:{_TURNING})|spindle|nt|"
        "drehzahl|частота (?:обертання|вращения)(?: шпинделя)?|(?:швидкість|скорость|оберти|обороты) "
        "шпинделя|转速",
        f"{_TURNING}|n|оберти|обороты|швидкість|скорость",
    ],
)
POSITION = Role("position", [units.LENGTH], ["(?:stroke|linear|x|slider|stage) (?:position|pos)|pos|x"])
ENTRAINMENT_SPEED = Role(
    "entrainment_speed",
    [units.SPEED],
    ["(?:entrainment|entraining|rolling) (?:speed|velocity)|швидкість кочення|скорость качения"],
)
SLIDE_ROLL_RATIO = Role(
    "slide_roll_ratio", [units.NUMBER], ["srr|slid(?:e|ing) (?:to )?roll(?:ing)?(?: ratio)?"]
)
FREQUENCY = Role(
    "frequency",
    [units.FREQUENCY],
    ["(?:reciprocating|oscillation|oscillating|stroke|test) (?:frequency|freq)|freq|frequenz"],
)
TEMPERATURE = Role(
    "temperature",
    [units.TEMPERATURE],
    [
        "(?:oil|lube|lubricant)(?: rtd)? temp(?:erature)?",
        "(?:specimen|sample|test|block|contact) temp(?:erature)?|temp|temperatur|температура",
    ],
)
DISPLACEMENT = Role("displacement", [units.LENGTH], ["(?:tangential|lateral|horizontal|x) displacement"])
"""This may be wear, so it serves as a position only where it or the friction goes to and fro."""
FURTHER = (ENTRAINMENT_SPEED, SLIDE_ROLL_RATIO, FREQUENCY, TEMPERATURE, DISPLACEMENT)
"""These conditions are also imported under their columns' own names."""

TAPE_TENSION = Role(
    "tape_tension",
    [units.FORCE],
    ["tape(?: force| pull)?|tension|pl|(?:сила )?(?:натягу?|натяжени[ея])(?: стрічки| ленты)?"],
)
WORKPIECE_SPEED = Role(
    "workpiece_speed",
    [units.ROTATION],
    [
        f"(?:workpiece|work|ring|part) (?:{_TURNING})|workpiece|nw|"
        "(?:частота обертання|частота вращения|швидкість|скорость|оберти|обороты) "
        "(?:деталі|детали|кільця|кольца|заготовки)"
    ],
)
RADIAL_FORCE = Role("radial_force", [units.FORCE], ["radial|py|радіальна сила|радиальная сила"])
TANGENTIAL_FORCE = Role(
    "tangential_force", [units.FORCE], ["tangential|pz|(?:тангенціальна|дотична|тангенциальная) сила"]
)
COIL_CURRENT = Role(
    "coil_current", [units.CURRENT], ["(?:magnet )?current|i|(?:струм|ток)(?: котушки| катушки)?"]
)

READINGS = (FRICTION_FORCE.name, FRICTION_TORQUE.name, MU.name)
"""The first of these that a table has is its friction reading."""
MEASURED = {
    "friction": (NORMAL_FORCE, FRICTION_FORCE, FRICTION_TORQUE, MU),
    "cam": (NORMAL_FORCE, TAPE_TENSION, SPINDLE_SPEED),
    "drive": (WORKPIECE_SPEED, SPINDLE_SPEED, RADIAL_FORCE, TANGENTIAL_FORCE, COIL_CURRENT),
}
"""These are the quantities from which each rig's result is computed."""
CONDITIONS = {
    "friction": (TIME, STEP, DRIVING_SPEED, DRIVEN_SPEED, SLIDING_SPEED, SPINDLE_SPEED, POSITION, *FURTHER),
    "cam": (TIME, STEP),
    "drive": (TIME,),
}
"""These are the quantities that describe each rig's test conditions. A table may lack them."""

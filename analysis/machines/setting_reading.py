"""Checking a description's settings, by which a protocol gives outputs in terms of signals."""

from collections.abc import Callable, Mapping, Sequence

from analysis.documents.schema import errors_at
from analysis.errors import nearest
from analysis.machines.description import Operand, Product, Quantity, Setting, Signal
from analysis.machines.tables import MachineFile, ProductTable
from analysis.quantities import units
from analysis.quantities.units import Kind

ReadOperand = Callable[[str | float], tuple[Operand, Kind]]


def read_settings(
    file: MachineFile,
    source: str,
    outputs: Mapping[str, Quantity],
    signals: Mapping[str, Signal],
    operand: ReadOperand,
) -> list[Setting]:
    settings: list[Setting] = []
    for index, table in enumerate(file.setting):
        formulas, names = {}, dict[str, None]()
        for output, terms in table.items():
            with errors_at(source, ("setting", index, output)):
                if output not in outputs:
                    raise ValueError(f"there is no output {output}. {nearest(output, outputs)}")
                formulas[output] = [_product(term, outputs[output].kind, operand) for term in terms]
                used = _signals_in(formulas[output], signals, file)
                if output in used or any(
                    output in each.names and used & each.formulas.keys() for each in settings
                ):
                    raise ValueError("this sets the output from itself. Use other signals.")
                names |= dict.fromkeys(sorted(used))
        settings.append(Setting(tuple(names), formulas))
    return settings


def _product(term: ProductTable, kind: Kind, operand: ReadOperand) -> Product:
    above, below = ([operand(each) for each in side] for side in (term.of, term.per))
    factors, divisors = ([each for _, each in side] for side in (above, below))
    if any(each.zero for each in (kind, *factors, *divisors)):
        raise ValueError("a temperature cannot be multiplied. Set it by its own output.")
    # A speed over a radius is a speed of rotation, which shows only with the radius on the other side.
    by_radius = units.LENGTH in divisors and units.is_product(
        units.SPEED, [*factors, units.SPEED], [*divisors, kind]
    )
    if not (by_radius or units.is_product(kind, factors, divisors)):
        raise ValueError(f"each product must give {kind.name}. Check its `of` and `per`.")
    if any(each == 0 for each, _ in below):
        raise ValueError("nothing can be divided by zero. Check `per`.")
    return Product(tuple(each for each, _ in above), tuple(each for each, _ in below))


def _signals_in(products: Sequence[Product], signals: Mapping[str, Signal], file: MachineFile) -> set[str]:
    for each in (name for product in products for name in product.divisors):
        if isinstance(each, str) and each not in file.geometry:
            raise ValueError(f"{each} could be zero. Divide only by geometry keys and constants.")
    used = {each for product in products for each in product.operands if isinstance(each, str)}
    if others := sorted(used - signals.keys() - file.geometry.keys()):
        raise ValueError(f"{others[0]} is no signal. Use signals, geometry keys and constants.")
    if not used & signals.keys():
        raise ValueError("name the signal that a protocol is to set.")
    return used & signals.keys()

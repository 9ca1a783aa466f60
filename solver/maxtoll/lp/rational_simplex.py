"""A small linear program in whole numbers, for proofs that floating point cannot carry."""

from collections.abc import Sequence
from fractions import Fraction


class Tableau:
    """A vertex of {x >= 0: rows . x <= limits}, in Edmonds's form, which needs no fractions.

    Row r says that `divisor` times its basic variable, plus row . (the nonbasic variables), equals its last
    entry. Variables 0 to n - 1 are x, and the slacks follow. Bland's rule keeps the pivots from cycling.
    """

    def __init__(self, rows: list[list[int]], basic: list[int], nonbasic: list[int], divisor: int) -> None:
        self.rows, self.basic, self.nonbasic, self.divisor = rows, basic, nonbasic, divisor

    @classmethod
    def box(cls, upper: Sequence[int]) -> "Tableau":
        """The origin of the box from 0 to `upper`."""
        size = len(upper)
        rows = [[*(int(row == column) for column in range(size)), upper[row]] for row in range(size)]
        return cls(rows, list(range(size, 2 * size)), list(range(size)), 1)

    def copy(self) -> "Tableau":
        """Pivots replace rows and never change one, so the copies can share them."""
        return Tableau(self.rows[:], self.basic[:], self.nonbasic[:], self.divisor)

    def restrict(self, coefficients: Sequence[int], limit: int) -> bool:
        """Add the row `coefficients . x <= limit`, and say whether any point is left."""
        row = self._in_nonbasic_terms(coefficients, limit)
        # Until the new slack is 0 or more, it is what the simplex method maximizes.
        while row[-1] < 0:
            column = self._entering(row)
            if column is None:
                return False
            leaving = self._leaving(column)
            if (
                leaving is None
                or row[-1] * self.rows[leaving][column] >= self.rows[leaving][-1] * row[column]
            ):
                self._append(row)
                self._pivot(len(self.rows) - 1, column, row)
                return True
            row = self._pivot(leaving, column, row)
        self._append(row)
        return True

    def maximize(self, gain: Sequence[int]) -> Fraction:
        objective = self._in_nonbasic_terms([-each for each in gain], 0)
        while (column := self._entering(objective)) is not None:
            leaving = self._leaving(column)
            assert leaving is not None, "the box bounds every variable"
            objective = self._pivot(leaving, column, objective)
        return Fraction(objective[-1], self.divisor)

    def point(self) -> list[Fraction]:
        values = {variable: row[-1] for variable, row in zip(self.basic, self.rows, strict=True)}
        return [Fraction(values.get(variable, 0), self.divisor) for variable in range(len(self.nonbasic))]

    def _append(self, row: list[int]) -> None:
        self.basic.append(len(self.nonbasic) + len(self.rows))
        self.rows.append(row)

    def _in_nonbasic_terms(self, coefficients: Sequence[int], limit: int) -> list[int]:
        size = len(coefficients)
        row = [self.divisor * coefficients[each] if each < size else 0 for each in self.nonbasic]
        row.append(self.divisor * limit)
        for variable, basic_row in zip(self.basic, self.rows, strict=True):
            if variable < size and (factor := coefficients[variable]):
                row = [mine - factor * theirs for mine, theirs in zip(row, basic_row, strict=True)]
        return row

    def _entering(self, objective: list[int]) -> int | None:
        rising = (column for column in range(len(self.nonbasic)) if objective[column] < 0)
        return min(rising, key=self.nonbasic.__getitem__, default=None)

    def _leaving(self, column: int) -> int | None:
        best = None
        for at, row in enumerate(self.rows):
            if row[column] > 0:
                lead = (
                    -1
                    if best is None
                    else row[-1] * self.rows[best][column] - self.rows[best][-1] * row[column]
                )
                if best is None or lead < 0 or (lead == 0 and self.basic[at] < self.basic[best]):
                    best = at
        return best

    def _pivot(self, leaving: int, column: int, objective: list[int]) -> list[int]:
        """Exchange two variables, and return the objective's row in the new terms."""
        old, divisor = self.rows[leaving], self.divisor
        sign = 1 if old[column] > 0 else -1
        pivot_row, pivot = [sign * each for each in old], sign * old[column]
        pivot_row[column] = sign * divisor

        def eliminated(row: list[int]) -> list[int]:
            factor = row[column]
            if not factor and pivot == divisor:
                return row
            new = [
                (mine * pivot - factor * theirs) // divisor
                for mine, theirs in zip(row, pivot_row, strict=True)
            ]
            new[column] = -sign * factor
            return new

        self.rows = [pivot_row if at == leaving else eliminated(row) for at, row in enumerate(self.rows)]
        self.basic[leaving], self.nonbasic[column] = self.nonbasic[column], self.basic[leaving]
        self.divisor = pivot
        return eliminated(objective)

"""The fields in the present step."""

from collections.abc import Hashable, Mapping

from lattice.inputs.maps.netcdf_files import many_reads
from lattice.world.sites.landscape import SiteFields
from models.state import Floats


class FieldValues:
    """Follows the fields through a run. One that has not changed stays the same array."""

    def __init__(self, fields: SiteFields, homes: Mapping[str, Floats]) -> None:
        """Those that have `homes` are written there, and are a new view of them at each change."""
        self._fields, self._homes = fields, homes
        with many_reads():
            self._planned = {name: self._read(name, 0) for name in fields}
        self._versions = {name: fields.version(name, 0) for name in fields if fields.changes(name)}
        #: Those that the user has set, and that no longer follow the scenario.
        self.given: dict[str, Floats] = {}

    @property
    def now(self) -> dict[str, Floats]:
        """Each field at each site."""
        return self._planned | self.given

    def update(self, step: int) -> None:
        """Move on to a step, or back to one."""
        if changed := self.changed_by(step):
            with many_reads():
                for name, version in changed.items():
                    self._planned[name], self._versions[name] = self._read(name, step), version

    def changed_by(self, step: int) -> dict[str, Hashable]:
        """Those that may differ in another step, with their versions then."""
        return {
            name: version
            for name, known in self._versions.items()
            if name not in self.given and (version := self._fields.version(name, step)) != known
        }

    def _read(self, name: str, step: int) -> Floats:
        values = self._fields.at(name, step)
        if name not in self._homes:
            return values
        self._homes[name][:] = values
        return self._homes[name].view()

"""The fields in the present step."""

from lattice.world.site_fields import SiteFields


class FieldValues:
    """Follows the fields through a run. One that has not changed stays the same array."""

    def __init__(self, fields: SiteFields) -> None:
        self._fields = fields
        self._versions = {name: fields.version(name, 0) for name in fields if fields.changes(name)}
        #: Each field at each site.
        self.now = fields.at_start()

    def update(self, step: int) -> None:
        """Move on to a step, or back to one."""
        for name, known in self._versions.items():
            if (version := self._fields.version(name, step)) != known:
                self.now[name], self._versions[name] = self._fields.at(name, step), version

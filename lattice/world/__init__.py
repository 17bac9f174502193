"""From a scenario to all that a run is made from, in three moves. `building.py` makes them.

- Read: `reading/` turns files and keys into webs, tables and maps.
- Bind: `binding.py` joins those with the scenario's numbers, through the other folders, and finds
  the faults. What comes out is the `World` of `world.py`.
- Review: `review/` adds notes for the user.
"""

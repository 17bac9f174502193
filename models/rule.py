"""The contract between a local rule and the rest of the program."""

from models.contracts.amounts import Amounts
from models.contracts.batches import Batching
from models.contracts.dynamics import Dynamics
from models.contracts.keys import Keys
from models.contracts.moving import Moving
from models.contracts.needs import Needs
from models.contracts.webs import WebReading


class Rule(Keys, Amounts, Needs, WebReading, Dynamics, Moving, Batching):
    """The `[model]` table of one rule, which keeps all seven contracts."""

"""What the tests share."""

from .calls import *  # noqa: F403
from .inputs import *  # noqa: F403
from .matrices import *  # noqa: F403
from .partial import *  # noqa: F403
from .problems import *  # noqa: F403
from .processes import *  # noqa: F403
from .promises import *  # noqa: F403
from .realistic import *  # noqa: F403
from .structures import *  # noqa: F403
from .threads import *  # noqa: F403
from .weighted import *  # noqa: F403

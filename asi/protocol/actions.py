"""What a dispatcher can ask of the ASi."""

from asi.protocol.messages import Message
from asi.railway.line import Label, Restriction, TrainNumber
from asi.railway.plan import Call, Plan


class Hold(Message, frozen=True, tag="hold"):
    """Order no further route for a train."""

    train: TrainNumber


class Release(Message, frozen=True, tag="release"):
    """End a hold."""

    train: TrainNumber


class ChangeTrack(Message, frozen=True, tag="change_track"):
    """Send a train, planned or not, to a track for this visit."""

    train: TrainNumber
    track: Label


class OrderRoute(Message, frozen=True, tag="order_route"):
    """Set a train's next route, or the one named, now. It still waits for trains ahead and for conflicts."""

    train: TrainNumber
    route: Label | None = None


class Cancel(Message, frozen=True, tag="cancel"):
    """Cancel the routes in front of a train, and hold it."""

    train: TrainNumber


class SetAutomatic(Message, frozen=True, tag="set_automatic"):
    """Switch automatic route setting on or off. Leases go on either way."""

    on: bool


class Restrict(Message, frozen=True, tag="restrict"):
    """Tell the ASi of a speed restriction that the trains' ATP enforces."""

    restriction: Restriction


class Lift(Message, frozen=True, tag="lift"):
    """Lift a speed restriction."""

    name: Label


class SetPlan(Message, frozen=True, tag="set_plan"):
    """Replace the whole plan."""

    calls: Plan


class SetCall(Message, frozen=True, tag="set_call"):
    """Add a call to the plan, or replace the train's current one."""

    call: Call


Action = Hold | Release | ChangeTrack | OrderRoute | Cancel | SetAutomatic | Restrict | Lift | SetPlan | SetCall

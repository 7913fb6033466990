"""What runs beside the polling. A new part or job is one more line here."""

from pressledger.service.compliance.closing import close_due
from pressledger.service.daemon import duties, uplink
from pressledger.service.daemon.jobs import Job
from pressledger.service.daemon.supervision import Part

PARTS = (Part("the uplink", uplink.run, uplink.depends_on),)

JOBS = (
    Job("keeping the configuration", duties.KeepConfiguration(), final=False),
    Job("sealing", duties.seal),
    Job("closing", close_due),
    Job("queueing the chain's head", duties.queue_daily_head),
    Job("the backup", duties.back_up),
)

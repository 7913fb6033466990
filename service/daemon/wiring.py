"""What runs beside the polling. A new part or job is one more line here."""

from pressledger.service.alarms import engine, notices
from pressledger.service.compliance.closing import close_due
from pressledger.service.compliance.minutes import queue_minute_values
from pressledger.service.daemon import duties, stack_light, uplink, web
from pressledger.service.daemon.jobs import Job
from pressledger.service.daemon.supervision import Part

PARTS = (
    Part("the uplink", uplink.run, uplink.depends_on),
    Part("the alarms", engine.run, engine.depends_on),
    Part("sending notices", notices.run, notices.depends_on),
    Part("the Modbus server", stack_light.run, stack_light.depends_on),
    Part("the page", web.run, web.depends_on),
)

JOBS = (
    Job("keeping the configuration", duties.keep_configuration, final=False),
    Job("sealing", duties.seal),
    Job("closing", close_due),
    Job("queueing the chain's head", duties.queue_daily_head),
    Job("queueing minute values", queue_minute_values),
    Job("the backup", duties.back_up),
)

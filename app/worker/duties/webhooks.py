from app.lab.webhooks.sending import send_due_messages
from app.worker.declaration import Duty

SEND_WEBHOOKS = Duty("send webhooks", send_due_messages)

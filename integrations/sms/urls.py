from accounts.guards import viewer_required
from integrations.sms.views import Rings, Texts, TwilioOrGateways, listed_texts
from web.routes import Threads, endpoint, page

urlpatterns = [
    endpoint("api/sms", Texts, TwilioOrGateways, threads=Threads.HELP),
    endpoint("api/voice", Rings, TwilioOrGateways, threads=Threads.HELP),
    page("texts/", listed_texts, viewer_required, name="texts"),
]

"""A plug-in for amqtt. Unlike mosquitto's access list, it refuses a subscription outright."""

from amqtt.plugins.base import BaseTopicPlugin


class OnlyReadings(BaseTopicPlugin):
    async def topic_filtering(self, *, session=None, topic=None, action=None):
        return topic.endswith(("/state", "/history"))

blueprint:
  name: Send Nord Pool's prices to a p1dongle
  description: >-
    Sends today's and tomorrow's day-ahead prices, without VAT, from the built-in Nord Pool integration to a
    p1dongle. It needs the rest_command from docs/prices.md in configuration.yaml.
  domain: automation
  homeassistant:
    min_version: 2025.4.0
  input:
    nordpool:
      name: Nord Pool
      selector:
        config_entry:
          integration: nordpool
    area:
      name: Area
      description: Your bidding zone, as Nord Pool names it.
      selector:
        select:
          options: [AT, BE, DK1, DK2, EE, FI, FR, GER, LT, LV, NL, NO1, NO2, NO3, NO4, NO5, PL, SE1, SE2, SE3, SE4]
          custom_value: true
    currency:
      name: Currency
      description: That of your contract on the dongle.
      default: EUR
      selector:
        select:
          options: [DKK, EUR, NOK, PLN, SEK]
    command:
      name: Command
      description: Change this only if you have several dongles, each with a rest_command of its own.
      default: rest_command.p1dongle_put_prices
      selector:
        text:

# Prices come at about 13:00 Central European time. The later runs are for prices that are late or
# corrected, and for a dongle that was away.
triggers:
  - trigger: time
    at: ["13:30:00", "14:30:00", "17:30:00", "22:30:00"]
  - trigger: homeassistant
    event: start

variables:
  area: !input area
  currency: !input currency

actions:
  - repeat:
      # Nord Pool's days are Central European, so further east today begins in its yesterday.
      for_each: "{{ [-1, 0, 1] if now().utcoffset() - now().dst() > timedelta(hours=1) else [0, 1] }}"
      sequence:
        - variables:
            answer: {}
        # For a day that is not published yet, older releases raise an error and newer ones give no entries.
        - action: nordpool.get_prices_for_date
          continue_on_error: true
          data:
            config_entry: !input nordpool
            date: "{{ now().date() + timedelta(days=repeat.item) }}"
            areas: "{{ area }}"
            currency: "{{ currency }}"
          response_variable: answer
        - condition: "{{ answer.get(area, []) | count > 0 }}"
        # Nord Pool's prices are for a MWh. Each is placed by its time, so that a gap cannot shift the rest.
        - variables:
            prices: >-
              {% set entries = answer[area] %}
              {% set start = entries[0].start | as_timestamp | int %}
              {% set step = entries[0].end | as_timestamp | int - start %}
              {% set day = namespace(per_kwh=[]) %}
              {% for entry in entries if entry.price is number %}
                {% set first = (entry.start | as_timestamp | int - start) // step %}
                {% set end = (entry.end | as_timestamp | int - start) // step %}
                {% set gap = [None] * (first - day.per_kwh | count) %}
                {% set day.per_kwh = day.per_kwh + gap + [(entry.price / 1000) | round(6)] * (end - first) %}
              {% endfor %}
              {{ {"start": start, "step": step, "currency": currency, "per_kwh": day.per_kwh} }}
        - action: !input command
          data:
            prices: "{{ prices }}"
          response_variable: reply
        - if: "{{ reply.status != 200 }}"
          then:
            - stop: The dongle refused the prices. Its reason is in the variable `reply` of this trace.
              error: true

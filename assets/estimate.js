// Keeps the preset and the fields in step. On the server, a late answer would undo a click.
window.dash_clientside = Object.assign(window.dash_clientside || {}, {
  estimate: {
    matchPreset(chosen, _values, presets) {
      const { callback_context: context, set_props, no_update } = window.dash_clientside;
      const text = (value) => String(value ?? "");
      const departures = (preset) =>
        context.inputs_list[1].filter(
          ({ id, value }) => id.name in presets[preset] && text(value) !== text(presets[preset][id.name]),
        );
      if (context.triggered_id !== "estimate-preset") {
        return Object.keys(presets).find((preset) => !departures(preset).length) ?? null;
      }
      for (const { id } of chosen ? departures(chosen) : []) set_props(id, { value: presets[chosen][id.name] });
      return no_update;
    },
  },
});

// The viewer's choices. The address may state them (?unit=F&size=large); otherwise the browser remembers them.

export const OPTIONS = {
  unit: {
    label: "Temperature unit",
    values: [
      ["C", "°C"],
      ["F", "°F"],
    ],
  },
  size: {
    label: "Size",
    values: [
      ["normal", "Desk"],
      ["large", "Wall"],
    ],
  },
};

function remembered(key) {
  try {
    return localStorage.getItem(`cablewatch.${key}`);
  } catch {
    return null; // A kiosk may forbid storage.
  }
}

function initial(key) {
  const known = OPTIONS[key].values.map(([value]) => value);
  return (
    [new URLSearchParams(location.search).get(key), remembered(key)].find((each) => known.includes(each)) ?? known[0]
  );
}

export const preferences = Object.fromEntries(Object.keys(OPTIONS).map((key) => [key, initial(key)]));

export function prefer(key, value) {
  preferences[key] = value;
  try {
    localStorage.setItem(`cablewatch.${key}`, value);
  } catch {
    // The choice then lasts until the page is closed.
  }
}

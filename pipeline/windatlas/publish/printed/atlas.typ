// The pages of the atlas. Without a cover it sets loose sheets, for the PNG files.

#import "parts.typ": *

#let atlas = json("atlas.json")
#let bound = atlas.cover != none
#let persian = atlas.language == "fa"
#let digits = if persian { "۱" } else { "1" }

#set document(title: atlas.title.replace(regex("[\u{2066}-\u{2069}]"), ""))
#set text(font: "Vazirmatn", size: 10pt, lang: atlas.language, fill: ink, hyphenate: false)
#set par(leading: if persian { 0.95em } else { 0.75em }, spacing: 1.3em)
#show list: set text(size: 9.5pt)
#set list(marker: text(fill: accent, "•"), spacing: 1.1em)
// An invisible mark would join its neighbour in the PDF's text, and spoil a search. Set apart, it is dropped.
#show regex("[\u{200c}-\u{200f}\u{202a}-\u{202e}\u{2066}-\u{2069}]"): set text(size: 1.001em)
// A line must not break at the stroke of a unit.
#show regex("m/s|W/m²"): box

#set page(
  paper: "a4",
  margin: (x: 15mm, top: 16mm, bottom: 19mm),
  numbering: digits,
  footer-descent: 5mm,
  footer: context {
    set text(size: 7.5pt, fill: muted)
    block(width: 100%, stroke: (top: 0.4pt + rule), inset: (top: 2mm), grid(
      columns: (1fr, 15mm),
      shrunk(atlas.title, 6mm),
      align(end, if bound { counter(page).display() }),
    ))
  },
)

#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(size: 19pt)
#show heading.where(level: 1): set heading(numbering: digits)
#show heading.where(level: 1): it => block(
  above: 11mm,
  below: 6mm,
  sticky: true,
  [#counter(heading).display(digits)#h(4mm)#it.body],
)
#show heading.where(level: 2): it => block(above: 0mm, below: 3mm, shrunk(text(size: 1.25em, it.body), 7mm))
#show heading.where(level: 3): set text(size: 11pt)
#show heading.where(level: 3): set block(above: 6mm, below: 3mm)

#let head(data) = block(height: 15mm, below: 0mm, {
  heading(level: 2, data.title)
  set par(leading: 0.65em)
  shrunk(text(size: 0.9em, fill: muted, data.lead), 6.5mm)
})

#let notes(data) = {
  set text(size: 7pt, fill: muted)
  set par(leading: 0.65em)
  let caution = if data.caution != "" [#text(fill: alarm, weight: "bold", data.caution) ]
  shrunk([#caution#data.shear\ #data.source], 7.5mm)
}

#let sheet(data) = page(flipped: data.turned, {
  let map = pad(left: 5mm, bottom: 5mm, drawing(data.map))
  head(data)
  set block(spacing: 0mm)
  set text(size: 7.5pt)
  set par(leading: 0.55em)
  if data.turned {
    grid(
      columns: (auto, 52mm),
      column-gutter: 1fr,
      map,
      grid(
        rows: (85mm, 15mm, 36mm),
        shrunk(stack(spacing: 4mm, legend(data.legend, 14), keys(data.keys)), 84mm),
        drawing(data.scale),
        drawing(data.locator),
      ),
    )
  } else {
    map
    v(4mm)
    grid(
      columns: (1fr, 52mm, 52mm),
      column-gutter: 4mm,
      shrunk(legend(data.legend, 7), 37mm),
      stack(spacing: 4mm, keys(data.keys), drawing(data.scale)),
      drawing(data.locator),
    )
  }
  place(bottom, notes(data))
})

#let panels(data) = page({
  head(data)
  for part in data.parts {
    block(above: 4mm, below: 2.5mm, figures(part.figures, gap: 3mm))
    strip(part.legend)
  }
  place(bottom, notes(data))
})

#let set-block(data) = {
  let kind = data.kind
  if kind == "chapter" {
    pagebreak(weak: true)
    heading(level: 1, data.text)
  } else if kind == "section" {
    heading(level: data.level, data.text)
  } else if kind == "paragraph" {
    par(data.text)
  } else if kind == "note" {
    block(above: 2.5mm, text(size: 8pt, fill: muted, data.text))
  } else if kind == "warning" {
    let style = (width: 100%, breakable: false, inset: 3mm, fill: rgb("#fdf3e7"))
    block(..style, text(fill: alarm, weight: "bold", size: 9pt, data.text))
  } else if kind == "bullets" {
    list(..data.items)
  } else if kind == "figures" {
    block(above: 6mm, figures(data))
  } else if kind == "together" {
    block(above: 6mm, breakable: false, data.blocks.map(set-block).join())
  } else if kind == "station" {
    pagebreak(weak: true)
    [#heading(level: 2, outlined: data.listed, bookmarked: true, data.title)#label(data.anchor)]
    data.blocks.map(set-block).join()
  } else {
    (table: data-table, facts: facts, tiles: tiles, sheet: sheet, panels: panels).at(kind)(data)
  }
}

#if bound {
  let cover = atlas.cover
  page(margin: 0mm, footer: none, {
    block(width: 100%, height: 88mm, fill: accent, below: 0mm, inset: (x: 18mm, bottom: 13mm), align(bottom, {
      set text(fill: white)
      set par(leading: 0.6em)
      text(size: 32pt, weight: "bold", shrunk(atlas.title, 42mm))
      v(1mm)
      text(size: 12pt, cover.subtitle)
    }))
    block(width: 100%, height: 172mm, below: 0mm, align(center + horizon, drawing(cover.map)))
    block(width: 100%, inset: (x: 18mm, top: 2mm), {
      strip(cover.legend)
      align(center, text(size: 8pt, fill: muted, cover.caption))
    })
    place(bottom, dy: -11mm, pad(x: 18mm, grid(
      columns: (1fr, 1fr),
      text(size: 11pt, weight: "bold", fill: accent, cover.date),
      align(end, text(size: 8.5pt, fill: muted, cover.maker)),
    )))
  })

  block(below: 7mm, text(size: 19pt, weight: "bold", fill: accent, atlas.contents))
  set text(size: 9.5pt)
  show outline.entry: set block(above: 2.5mm)
  show outline.entry.where(level: 1): set block(above: 4.2mm)
  show outline.entry.where(level: 1): set text(weight: "bold", fill: accent)
  set outline.entry(fill: text(fill: rule, repeat(gap: 2pt, ".")))
  outline(title: none, depth: 2, indent: 6mm)
}

#for data in atlas.blocks { set-block(data) }

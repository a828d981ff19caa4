graph [
  node [
    id 0
    label "0"
    Longitude 8.0
    Latitude 50.0
  ]
  node [
    id 1
    label "1"
    Longitude 8.5
    Latitude 50.0
  ]
  node [
    id 2
    label "2"
    Longitude 9.0
    Latitude 50.0
  ]
  node [
    id 3
    label "3"
    Longitude 8.0
    Latitude 50.4
  ]
  node [
    id 4
    label "4"
    Longitude 8.5
    Latitude 50.4
  ]
  node [
    id 5
    label "5"
    Longitude 9.0
    Latitude 50.4
  ]
  node [
    id 6
    label "6"
    Longitude 8.0
    Latitude 50.8
  ]
  node [
    id 7
    label "7"
    Longitude 8.5
    Latitude 50.8
  ]
  node [
    id 8
    label "8"
    Longitude 9.0
    Latitude 50.8
  ]
  edge [
    source 0
    target 1
  ]
  edge [
    source 0
    target 2
  ]
  edge [
    source 0
    target 3
  ]
  edge [
    source 1
    target 2
  ]
  edge [
    source 1
    target 3
  ]
  edge [
    source 2
    target 3
  ]
  edge [
    source 3
    target 4
  ]
  edge [
    source 4
    target 5
  ]
  edge [
    source 5
    target 6
  ]
  edge [
    source 6
    target 7
  ]
  edge [
    source 7
    target 8
  ]
]

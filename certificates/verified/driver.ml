(* The unverified part of svocert-verified. It turns lines of text into JSON trees, and prints the outcome. *)

module C = Checker

exception Unreadable of string

let longest_line = 1 lsl 27
let most_digits = 4000

let is_digits s =
  s <> "" && String.length s <= most_digits && String.for_all (fun c -> '0' <= c && c <= '9') s

let is_integer s =
  is_digits (if String.starts_with ~prefix:"-" s then String.sub s 1 (String.length s - 1) else s)

(* The value of a text of the form "p" or "p/q". *)
let ratio text =
  match String.split_on_char '/' text with
  | [ p ] when is_integer p -> Some (Z.of_string_base 10 p, Z.one)
  | [ p; q ] when is_integer p && is_digits q && q.[0] <> '0' ->
      Some (Z.of_string_base 10 p, Z.of_string_base 10 q)
  | _ -> None

(* A finite double is exactly m·2^e. *)
let double x =
  let fraction, power = Float.frexp x in
  let m = Z.of_float (Float.ldexp fraction 53) in
  let zeros = if x = 0. then 0 else Z.trailing_zeros m in
  C.JDouble (Z.shift_right m zeros, Z.of_int (power - 53 + zeros))

let map f l = List.rev (List.rev_map f l)

let rec tree : Yojson.Safe.t -> C.json = function
  | `Null -> C.JNull
  | `Bool b -> C.JBool b
  | `Int i -> C.JInt (Z.of_int i)
  | `Intlit digits -> C.JInt (Z.of_string_base 10 digits)
  | `Float x when Float.is_finite x -> double x
  | `Float x -> C.JText (string_of_float x, None)
  | `String s -> C.JText (s, ratio s)
  | `List l -> C.JList (map tree l)
  | `Assoc pairs when List.compare_lengths (List.sort_uniq String.compare (map fst pairs)) pairs < 0 ->
      raise (Unreadable "a key is repeated")
  | `Assoc pairs -> C.JObject (map (fun (key, value) -> (key, tree value)) pairs)
  | _ -> raise (Unreadable "this is not JSON")

(* Yojson also takes comments, and keys without quotes. *)
let refuse_extensions text =
  let quoted = ref false and escaped = ref false and last = ref ' ' in
  let take c =
    if !escaped then escaped := false
    else if c = '"' then quoted := not !quoted
    else if !quoted then escaped := c = '\\'
    else if c = '/' || (c = ':' && !last <> '"') then raise (Unreadable "this is not JSON");
    if c > ' ' then last := c
  in
  String.iter take text

let parse text =
  refuse_extensions text;
  if String.length text > longest_line then raise (Unreadable "the line is longer than the limit");
  try tree (Yojson.Safe.from_string text) with Yojson.Json_error _ -> raise (Unreadable "this is not JSON")

(* What was read last. *)
let place = ref ""

(* Returns a function that gives the file's next line, or JEnd. *)
let lines folder name =
  let channel = open_in_bin (Filename.concat folder name) and count = ref 0 in
  fun () ->
    incr count;
    place := Printf.sprintf "%s, line %d" name !count;
    let start = pos_in channel in
    match input_line channel with
    | exception End_of_file -> C.JEnd
    | line when pos_in channel - start = String.length line -> raise (Unreadable "the file is cut off")
    | line -> parse line

let document folder name =
  place := name;
  let channel = open_in_bin (Filename.concat folder name) in
  parse (really_input_string channel (in_channel_length channel))

(* A cell of a table, with its value if it is an integer, a ratio or a decimal with no exponent. *)
let cell text =
  let text = String.trim text in
  match String.split_on_char '.' text with
  | [ whole; part ] when is_digits part && is_integer (whole ^ part) ->
      C.JText (text, Some (Z.of_string_base 10 (whole ^ part), Z.pow (Z.of_int 10) (String.length part)))
  | _ -> C.JText (text, ratio text)

(* The rows of a table below its header, or JEnd if there is no such file. *)
let table folder name =
  place := name;
  let path = Filename.concat folder name in
  if not (Sys.file_exists path) then C.JEnd
  else
    let channel = open_in_bin path in
    let rows = String.split_on_char '\n' (String.trim (really_input_string channel (in_channel_length channel))) in
    C.JList (map (fun row -> C.JList (map cell (String.split_on_char ',' row))) (List.tl rows))

(* Checks the folder of a separation. *)
let read_separation folder certificate first_line =
  let rec go checker =
    match C.folder_wants checker with
    | C.FromCertificate -> go (C.feed_folder checker (certificate ()))
    | C.FromInputFile -> go (C.feed_folder checker (table folder "input.csv"))
    | C.FromSummary -> go (C.feed_folder checker (document folder "summary.json"))
    | C.FromNowhere -> checker
  in
  go (C.open_folder first_line)

(* Checks a certificate, and the sets whose names have that prefix. A fit's second certificate has no other files. *)
let read folder certificate first_line prefix summary =
  let sets = lazy (lines folder (prefix ^ "sets.jsonl")) in
  let has_smoothed = prefix = "" && Sys.file_exists (Filename.concat folder "smoothed.jsonl") in
  let smoothed = if has_smoothed then lines folder "smoothed.jsonl" else fun () -> C.JEnd in
  let rec go last_line checker =
    let pass = { C.last_line; C.checked_by = checker } in
    match (C.wanted (C.has_read pass), summary) with
    | C.Certificate, _ ->
        let line = certificate () in
        go (match line with C.JEnd -> last_line | _ -> line) (C.feed_all checker line)
    | C.Sets, _ -> go last_line (C.feed_all checker (Lazy.force sets ()))
    | C.SmoothedSets, _ -> go last_line (C.feed_all checker (smoothed ()))
    | C.SummaryFile, Some summary -> go last_line (C.feed_all checker (Lazy.force summary))
    | _ -> pass
  in
  go first_line (C.feed_all C.fresh_whole first_line)

(* A run's outcome with any fit; or a separation that holds, with what is not covered of it. *)
type result = Run of C.outcome * C.fit_verdict option | Separation of C.layout * string list

(* Each returns the result, and the findings. *)
let check_run folder certificate first_line =
  let summary = lazy (document folder "summary.json") in
  let main = read folder certificate first_line "" (Some summary) in
  let second =
    if not (C.needs_second main) then main
    else
      let below = lines folder "below-certificate.jsonl" in
      read folder below (below ()) "below-" None
  in
  (match (C.wanted (C.has_read second), C.outcome_of (C.has_read second)) with
  | C.SummaryFile, _ | _, C.Valid _ -> place := "the fit" (* Each line has passed, so only that can be refused. *)
  | _ -> ());
  let outcome, fit = C.concluded_with main second (if Lazy.is_val summary then Lazy.force summary else C.JEnd) in
  (Run (outcome, fit), match outcome with C.Valid _ -> C.findings_json main fit | _ -> [])

let check folder =
  let certificate = lines folder "certificate.jsonl" in
  let first_line = certificate () in
  if not (C.opens_separation first_line) then check_run folder certificate first_line
  else
    match read_separation folder certificate first_line with
    | C.Concluded (layout, separator, shown) ->
        (Separation (layout, C.left_of_overlap shown), C.separation_findings layout separator shown)
    | C.FolderLeft what -> (Run (C.Unchecked what, None), [])
    | C.FolderRefused why -> (Run (C.Invalid why, None), [])
    | _ -> (Run (C.Invalid "the file is cut off", None), [])

(* The outcome in words. *)
let words = Buffer.create 1024
let print format = Printf.bprintf words format
let print_line = print "%s\n"

(* A number that is not negative, in about twelve digits. [round] is Z.cdiv or Z.fdiv. *)
let rounded round (p, q) =
  let digits z = String.length (Z.to_string z) in
  let shift = 11 - digits p + digits q + if Z.lt p q then 1 else 0 in
  let ten n = Z.pow (Z.of_int 10) (max n 0) in
  let text = Printf.sprintf "%se%d" (Z.to_string (round (Z.mul p (ten shift)) (Z.mul q (ten (-shift))))) (-shift) in
  if abs shift > 290 then text else Printf.sprintf "%.14g" (float_of_string text)

let fraction number =
  let (m, e), d = C.parts_of number in
  (Z.shift_left m (max (Z.to_int e) 0), Z.shift_left d (max (-Z.to_int e) 0))

let decimal round number = rounded round (fraction number)

(* The parts of the findings. *)
let member key = function C.JObject pairs -> Option.value (List.assoc_opt key pairs) ~default:C.JNull | _ -> C.JNull
let items = function C.JList l -> l | _ -> []
let quoted name = Yojson.Safe.to_string (`String name)

let word round = function
  | C.JText (_, Some ratio) -> rounded round ratio
  | C.JText (name, None) -> quoted name
  | C.JInt k -> Z.to_string k
  | _ -> ""

let above = word Z.cdiv
let all_above list = String.concat ", " (List.map above (items list))

let sizes letter round values =
  let one i = Option.map (fun v -> Printf.sprintf "|%s%d| <= %s" letter (i + 1) (decimal round v)) in
  List.filter_map Fun.id (List.mapi one values)

let print_bounds ((inputs, outputs), states) =
  let on_outputs = sizes "y" Z.fdiv outputs in
  let limits = sizes "u" Z.fdiv (List.map Option.some inputs) @ on_outputs in
  print "    on any log, %s at the samples" (String.concat ", " (sizes "x" Z.cdiv (List.map Option.some states)));
  if limits <> [] then print ", as long as %s" (String.concat ", " limits);
  print_line (if on_outputs = [] then "" else ", with none of these outputs missing")

let print_verdict layout audit v =
  let name = quoted (C.region_name v) in
  let say text k = print "  %s: %s step %s\n" name text (Z.to_string k) in
  (match (C.discard_step v, C.is_explained v) with
  | Some k, _ -> say "no admissible trajectory reaches" k
  | None, true -> print "  %s: an admissible trajectory explains all the samples\n" name
  | None, false -> say "no discard by its observer up to" (C.last_step v));
  let sound, unsound = C.audit_counts audit v in
  if Z.sign (Z.add sound unsound) > 0 then
    print "    audited sets: %s proved sound, %s proved unsound\n" (Z.to_string sound) (Z.to_string unsound);
  Option.iter print_bounds (C.proved_bounds layout v)

(* What the theorem means by a continuous plant's trajectory. *)
let print_continuous layout hypotheses =
  let times =
    match Option.map fraction (C.period_in layout) with
    | Some (p, q) -> "with the period " ^ Q.to_string (Q.make p q)
    | None -> "at the samples' own times"
  in
  print "The plant is continuous: a trajectory solves its differential equation, and is sampled %s.\n" times;
  print "From each sample to the next, any parameters are held%s.\n"
    (if member "free" hypotheses = C.JBool true then "" else ", and so is any disturbance");
  if C.has_fault layout then
    print_line
      (if C.at_any_instant layout then "A fault may set in at any instant."
       else "A fault's onset is assumed to fall on a sample: this certificate says nothing of one between samples.")

let print_separation found =
  let steps = above (member "steps" found) in
  let margins = match member "margin" found with C.JObject pairs -> pairs | _ -> [] in
  let margin (name, size) = Printf.sprintf "%s in %s" (above size) (quoted name) in
  match items (member "overlap" found) with
  | [ first; second ] -> print "Under its inputs, some samples 0 to %s fit both %s and %s.\n" steps (above first) (above second)
  | _ ->
      print "Under its inputs, of at most %s, the samples 0 to %s fit no other region than the plant's,\n"
        (above (member "peak" found)) steps;
      print "  if no measurement is missing";
      if margins <> [] then
        print ", and the plant stays away from every other region by at least %s" (String.concat " or " (List.map margin margins));
      print ".\n  At those samples |y| <= (%s).\n" (all_above (member "largest_outputs" found))

let print_controller own =
  let parameters = if member "constant" own = C.JBool true then "constant parameters" else "parameters that may vary" in
  print "  %s, with %s: stable, weighted gain below %s, peaks in the limit (%s)" (above (member "region" own)) parameters
    (above (member "gain" own)) (all_above (member "peaks" own));
  (match member "peaks_between_samples" own with C.JNull -> () | peaks -> print ", between samples (%s)" (all_above peaks));
  print_line ""

let print_limits limits =
  let ends key =
    let own = member key limits in
    Printf.sprintf "|y| <= (%s) and |u| <= (%s)" (all_above (member "outputs" own)) (all_above (member "inputs" own))
  in
  print_line "Theorems 1 to 3, for any run of the supervisor whose plant is in some region and keeps to the bounds:";
  print_line "  provided that its observers are sound, for which it must start in the initial set,";
  print_line "  and its disturbance and parameters must be held from one observer sample to the next,";
  if items (member "constant_in" limits) <> [] then
    print "  and provided that its parameters are constant if it is in %s,\n" (all_above (member "constant_in" limits));
  print_line "  the switching ends, y and u stay bounded, and once one region is left it is the plant's;";
  print "  in the limit %s with a probe of at most %s,\n" (ends "with_probe") (word Z.fdiv (member "probe" limits));
  print "  and %s once the probe has ended.\n" (ends "without_probe")

let print_loop loop =
  print_line "Each region's own loop, in exact arithmetic, with the disturbance and the parameters held over each input sample:";
  List.iter print_controller (items (member "controllers" loop));
  let discard own =
    print "The monitor discards %s at step %s: no admissible trajectory%s gives the measurements of each input sample.\n"
      (above (member "region" own)) (above (member "k" own))
      (if member "constant" own = C.JBool true then " with constant parameters" else "")
  in
  List.iter discard (items (member "monitored" loop));
  (match member "limits" loop with C.JNull -> () | limits -> print_limits limits);
  match items (member "identified" loop) with
  | [ region; k ] ->
      (* Nothing here says that the region which is left has one. *)
      print "Theorem 2, for this run: no region other than %s has an admissible trajectory with constant parameters\n"
        (above region);
      print "  that gives the measurements of each input sample up to step %s.\n" (above k)
  | _ -> ()

let print_fit fit =
  let ((region, scaled), holds), fails = C.fit_parts fit in
  let bounds = match scaled with true, true -> "noise and disturbance" | true, _ -> "noise" | _ -> "disturbance" in
  let name = quoted region in
  print "The statement is taken to have a factor on the half-widths of the %s.\n" bounds;
  print "  with the factor %s, %s explains the log\n" (decimal Z.cdiv holds) name;
  Option.iter (fun v -> print "  with %s in its place, no region does\n" (decimal Z.fdiv v)) fails

(* Puts the outcome into words. Returns the exit status, and what is not covered. *)
let describe findings result =
  let part key print_part = match member key (C.JObject findings) with C.JNull -> () | found -> print_part found in
  let valid layout not_covered print_run =
    print_line (if not_covered = [] then "VERIFIED." else "VERIFIED IN PART.");
    if C.is_continuous layout then part "hypotheses" (print_continuous layout);
    print_run ();
    part "separation" print_separation;
    part "loop" print_loop;
    List.iter (print "The verified checker does not cover %s.\n") not_covered;
    ((if not_covered = [] then 0 else 3), not_covered)
  in
  match result with
  | Run (C.Invalid why, _) -> print "INVALID: %s: %s\n" !place why; (1, [])
  | Run (C.Unchecked what, _) -> print "NOT CHECKED. The verified checker does not cover %s.\n" what; (3, [ what ])
  | Separation (layout, not_covered) -> valid layout not_covered ignore
  | Run (C.Valid (layout, verdicts, audit, not_covered), fit) ->
      valid layout not_covered (fun () ->
          print_line "For the certificate's own statement, every admissible trajectory's state is in each proved set.";
          List.iter (print_verdict layout audit) verdicts;
          Option.iter print_fit fit)

let rec written : C.json -> Yojson.Safe.t = function
  | C.JBool b -> `Bool b
  | C.JInt z -> `Intlit (Z.to_string z)
  | C.JText (_, Some (p, q)) -> `String (Q.to_string (Q.make p q))
  | C.JText (s, None) -> `String s
  | C.JList l -> `List (map written l)
  | C.JObject pairs -> `Assoc (map (fun (key, value) -> (key, written value)) pairs)
  | C.JNull | C.JEnd | C.JDouble _ -> `Null

(* Checks a folder, prints the outcome, and returns the exit status. *)
let report folder as_json =
  let result, findings =
    try check folder with
    | Unreadable why -> (Run (C.Invalid why, None), [])
    | Sys_error why -> place := folder; (Run (C.Invalid why, None), [])
    | Stack_overflow | Out_of_memory -> (Run (C.Unchecked ("a line as large as " ^ !place), None), [])
  in
  let status, not_covered = describe findings result in
  (if as_json then
     let text s = C.JText (s, None) in
     let opening =
       [ ("exit_status", C.JInt (Z.of_int status)); ("text", text (Buffer.contents words));
         ("not_covered", C.JList (map text not_covered)) ]
     in
     print_endline (Yojson.Safe.to_string (written (C.JObject (opening @ findings))))
   else print_string (Buffer.contents words));
  status

let () =
  Gc.set { (Gc.get ()) with minor_heap_size = 1 lsl 20 };
  match List.partition (( = ) "--json") (List.tl (Array.to_list Sys.argv)) with
  | flags, [ folder ] when Sys.file_exists folder && Sys.is_directory folder -> exit (report folder (flags <> []))
  | _ ->
      prerr_endline "usage: svocert-verified [--json] DIR, where DIR holds certificate.jsonl";
      exit (if Array.mem "--help" Sys.argv then 0 else 2)

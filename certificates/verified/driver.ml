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

(* Checks the certificate and the sets whose names have that prefix. A fit's second certificate has no other files. *)
let read folder prefix summary =
  let certificate = lines folder (prefix ^ "certificate.jsonl") in
  let sets = lazy (lines folder (prefix ^ "sets.jsonl")) in
  let has_smoothed = prefix = "" && Sys.file_exists (Filename.concat folder "smoothed.jsonl") in
  let smoothed = if has_smoothed then lines folder "smoothed.jsonl" else fun () -> C.JEnd in
  let first_line = certificate () in
  let rec go last_line checker =
    match (C.wanted checker, summary) with
    | C.Certificate, _ ->
        let line = certificate () in
        go (match line with C.JEnd -> last_line | _ -> line) (C.feed checker line)
    | C.Sets, _ -> go last_line (C.feed checker (Lazy.force sets ()))
    | C.SmoothedSets, _ -> go last_line (C.feed checker (smoothed ()))
    | C.SummaryFile, Some summary -> go last_line (C.feed checker (Lazy.force summary))
    | _ -> { C.first_line; C.last_line; C.has_read = checker }
  in
  go first_line (C.feed C.Fresh first_line)

(* Returns the checker that has read the main certificate, the outcome, and any fit. *)
let check folder =
  let summary = lazy (document folder "summary.json") in
  let main = read folder "" (Some summary) in
  let second = if C.needs_second main then read folder "below-" None else main in
  (match (C.wanted second.C.has_read, C.outcome_of second.C.has_read) with
  | C.SummaryFile, _ | _, C.Valid _ -> place := "the fit" (* Each line has passed, so only that can be refused. *)
  | _ -> ());
  let outcome, fit = C.concluded_with main second (if Lazy.is_val summary then Lazy.force summary else C.JEnd) in
  (main.C.has_read, outcome, fit)

(* The outcome in words. *)
let words = Buffer.create 1024
let print format = Printf.bprintf words format
let print_line = print "%s\n"

(* A number that is not negative, in about twelve digits. [round] is Z.cdiv or Z.fdiv. *)
let decimal round number =
  let (m, e), d = C.parts_of number in
  let e = Z.to_int e and digits z = String.length (Z.to_string z) in
  let p, q = (Z.shift_left m (max e 0), Z.shift_left d (max (-e) 0)) in
  let shift = 11 - digits p + digits q + if Z.lt p q then 1 else 0 in
  let ten n = Z.pow (Z.of_int 10) (max n 0) in
  let text = Printf.sprintf "%se%d" (Z.to_string (round (Z.mul p (ten shift)) (Z.mul q (ten (-shift))))) (-shift) in
  if abs shift > 290 then text else Printf.sprintf "%.14g" (float_of_string text)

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
  let name = Yojson.Safe.to_string (`String (C.region_name v)) in
  let say text k = print "  %s: %s step %s\n" name text (Z.to_string k) in
  (match (C.discard_step v, C.is_explained v) with
  | Some k, _ -> say "no admissible trajectory reaches" k
  | None, true -> print "  %s: an admissible trajectory explains all the samples\n" name
  | None, false -> say "no discard by its observer up to" (C.last_step v));
  let sound, unsound = C.audit_counts layout audit v in
  if Z.sign (Z.add sound unsound) > 0 then
    print "    audited sets: %s proved sound, %s proved unsound\n" (Z.to_string sound) (Z.to_string unsound);
  Option.iter print_bounds (C.proved_bounds layout v)

(* What the theorem assumes of a continuous plant. *)
let print_continuous layout =
  print_line
    "The plant is continuous. That the vertex models enclose it is assumed, and not checked here:\n\
     for that enclosure you need the Python checker's word, from svocert check.";
  if C.has_fault layout then
    print_line
      (if C.at_any_instant layout then
         "A fault may set in at any instant. That the move during which it does is enclosed is assumed likewise."
       else "A fault's onset is assumed to fall on a sample: this certificate says nothing of one between samples.")

let print_fit fit =
  let ((region, scaled), holds), fails = C.fit_parts fit in
  let bounds = match scaled with true, true -> "noise and disturbance" | true, _ -> "noise" | _ -> "disturbance" in
  let name = Yojson.Safe.to_string (`String region) in
  print "The statement is taken to have a factor on the half-widths of the %s.\n" bounds;
  Option.iter (fun v -> print "  with the factor %s, %s explains the log\n" (decimal Z.cdiv v) name) holds;
  Option.iter (fun v -> print "  with %s in its place, no region does\n" (decimal Z.fdiv v)) fails

(* Puts the outcome into words. Returns the exit status, and what is not covered. *)
let describe fit = function
  | C.Invalid why -> print "INVALID: %s: %s\n" !place why; (1, [])
  | C.Unchecked what -> print "NOT CHECKED. The verified checker does not cover %s.\n" what; (3, [ what ])
  | C.Valid (layout, verdicts, audit, not_covered) ->
      print_line (if not_covered = [] then "VERIFIED." else "VERIFIED IN PART.");
      if C.is_continuous layout then print_continuous layout;
      print_line "For the certificate's own statement, every admissible trajectory's state is in each proved set.";
      List.iter (print_verdict layout audit) verdicts;
      Option.iter print_fit fit;
      List.iter (print "The verified checker does not cover %s.\n") not_covered;
      ((if not_covered = [] then 0 else 3), not_covered)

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
  let checker, outcome, fit =
    try check folder with
    | Unreadable why -> (C.Fresh, C.Invalid why, None)
    | Sys_error why -> place := folder; (C.Fresh, C.Invalid why, None)
    | Stack_overflow | Out_of_memory -> (C.Fresh, C.Unchecked ("a line as large as " ^ !place), None)
  in
  let status, not_covered = describe fit outcome in
  (if as_json then
     let findings = match outcome with C.Valid _ -> C.findings_json checker fit | _ -> [] in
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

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

let check folder =
  let certificate = lines folder "certificate.jsonl" in
  let sets = lines folder "sets.jsonl" in
  let smoothed =
    if Sys.file_exists (Filename.concat folder "smoothed.jsonl") then lines folder "smoothed.jsonl" else fun () -> C.JEnd
  in
  let rec go checker =
    match C.wanted checker with
    | C.Certificate -> go (C.feed checker (certificate ()))
    | C.Sets -> go (C.feed checker (sets ()))
    | C.SmoothedSets -> go (C.feed checker (smoothed ()))
    | C.SummaryFile -> go (C.feed checker (document folder "summary.json"))
    | C.NoMore -> C.outcome_of checker
  in
  go C.Fresh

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
  Printf.printf "    on any log, %s at the samples" (String.concat ", " (sizes "x" Z.cdiv (List.map Option.some states)));
  if limits <> [] then Printf.printf ", as long as %s" (String.concat ", " limits);
  print_endline (if on_outputs = [] then "" else ", with none of these outputs missing")

let print_verdict layout audit v =
  let name = Yojson.Safe.to_string (`String (C.region_name v)) in
  let say text k = Printf.printf "  %s: %s step %s\n" name text (Z.to_string k) in
  (match (C.discard_step v, C.explained_step v) with
  | Some k, _ -> say "no admissible trajectory reaches" k
  | None, Some k -> say "an admissible trajectory explains the samples up to" k
  | None, None -> say "no discard by its observer up to" (C.last_step v));
  let sound, unsound = C.audit_counts layout audit v in
  if Z.sign (Z.add sound unsound) > 0 then
    Printf.printf "    audited sets: %s proved sound, %s proved unsound\n" (Z.to_string sound) (Z.to_string unsound);
  Option.iter print_bounds (C.proved_bounds layout v)

(* What the theorem assumes of a continuous plant. *)
let print_continuous layout =
  print_endline
    "The plant is continuous. That the vertex models enclose it is assumed, and not checked here:\n\
     for that enclosure you need the Python checker's word, from svocert check.";
  if C.has_fault layout then
    print_endline
      (if C.at_any_instant layout then
         "A fault may set in at any instant. That the move during which it does is enclosed is assumed likewise."
       else "A fault's onset is assumed to fall on a sample: this certificate says nothing of one between samples.")

(* Prints the outcome, and returns the exit status. *)
let report = function
  | C.Invalid why -> Printf.printf "INVALID: %s: %s\n" !place why; 1
  | C.Unchecked what -> Printf.printf "NOT CHECKED. The verified checker does not cover %s.\n" what; 3
  | C.Valid (layout, verdicts, audit, not_covered) ->
      print_endline (if not_covered = [] then "VERIFIED." else "VERIFIED IN PART.");
      if C.is_continuous layout then print_continuous layout;
      print_endline "For the certificate's own statement, every admissible trajectory's state is in each proved set.";
      List.iter (print_verdict layout audit) verdicts;
      List.iter (Printf.printf "The verified checker does not cover %s.\n") not_covered;
      if not_covered = [] then 0 else 3

let () =
  Gc.set { (Gc.get ()) with minor_heap_size = 1 lsl 20 };
  match Sys.argv with
  | [| _; folder |] when Sys.file_exists folder && Sys.is_directory folder ->
      exit
        (try report (check folder) with
        | Unreadable why -> report (C.Invalid why)
        | Sys_error why -> Printf.printf "INVALID: %s\n" why; 1
        | Stack_overflow | Out_of_memory -> report (C.Unchecked ("a line as large as " ^ !place)))
  | _ ->
      prerr_endline "usage: svocert-verified DIR, where DIR holds certificate.jsonl";
      exit (if Array.mem "--help" Sys.argv then 0 else 2)
